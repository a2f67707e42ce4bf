using System.Text.RegularExpressions;
using VBackup.Core.Files;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// The stages in which the files of a repository are sent. A file needs only files of earlier stages, so the copy is a
/// valid repository wherever a sync is cut off. Files are deleted in the reverse order.
/// </summary>
internal enum SendingStage
{
    Keys,
    Config,
    Data,

    /// <summary>restic's index files, and the segments with which borg commits its data.</summary>
    Index,

    /// <summary>restic's snapshots, and borg's index, which names its last commit.</summary>
    Snapshots,
}

/// <summary>What a mirror has to know about the files of restic and borg. Paths are relative to the store.</summary>
internal static partial class RepositoryLayout
{
    // A segment of borg that holds nothing but a commit.
    private const long SizeOfCommit = 17;

    /// <summary>The files of <see cref="IsTransient"/>, as patterns for rsync.</summary>
    public static IReadOnlyList<string> TransientPatterns { get; } =
    [
        "locks/*", "data/*/*-tmp-*", "index/*-tmp-*", "snapshots/*-tmp-*", "keys/*-tmp-*",
        "lock.roster*", "lock.exclusive*", "hints.*.tmp", "index.*.tmp", "integrity.*.tmp",
    ];

    /// <summary>Whether a file is a lock or is still being written. A lock in a copy would keep the tool out.</summary>
    public static bool IsTransient(RawPath path) => TransientFile().IsMatch(path.Bytes);

    /// <summary>The SHA-256 after which restic has named a file. Null for any other file.</summary>
    public static string? HashIn(string path) => NamedByHash().Match(path) is { Success: true } match
        ? match.Groups["hash"].Value
        : null;

    public static bool IsPack(MirrorEntry entry) =>
        HashIn(entry.Path) is not null && StageOf(entry) == SendingStage.Data;

    public static bool IsSnapshot(string path) => path.Split('/') is ["snapshots", _] && HashIn(path) is not null;

    public static SendingStage StageOf(MirrorEntry entry) => entry.Path.Split('/') switch
    {
        ["keys", _] or ["nonce"] => SendingStage.Keys,
        ["config"] => SendingStage.Config,
        ["index", _] => SendingStage.Index,
        ["snapshots", _] => SendingStage.Snapshots,
        _ when IsCommit(entry) => SendingStage.Index,
        _ when BorgIndex().IsMatch(entry.Path) => SendingStage.Snapshots,
        _ => SendingStage.Data,
    };

    /// <summary>
    /// Orders the files of a stage, for sending and for deleting. borg's segments go by their numbers, as a later one
    /// may revoke an earlier one. Its newest commit goes first, as an older one may lack data that was compacted since.
    /// </summary>
    public static long PlaceInStage(MirrorEntry entry) =>
        IsCommit(entry) ? -SegmentNumber(entry)!.Value : SegmentNumber(entry) ?? entry.Status.Modified.UtcTicks;

    /// <summary>
    /// Of the files that a restic store no longer has, returns those that it may have lost rather than pruned.
    /// A prune removes packs together with the index files that list them, so either kind alone has to stay.
    /// </summary>
    public static List<MirrorEntry> MayBeLost(List<MirrorEntry> missing)
    {
        var byStage = missing.Where(entry => HashIn(entry.Path) is not null).ToLookup(StageOf);
        return byStage.Contains(SendingStage.Data) && byStage.Contains(SendingStage.Index)
            ? []
            : [.. byStage[SendingStage.Data], .. byStage[SendingStage.Index]];
    }

    private static bool IsCommit(MirrorEntry entry) => entry.Size == SizeOfCommit && SegmentNumber(entry) is not null;

    private static long? SegmentNumber(MirrorEntry entry) =>
        Segment().Match(entry.Path) is { Success: true } match ? long.Parse(match.Groups[1].Value) : null;

    [GeneratedRegex(
        @"^(locks/[0-9a-f]{64}|(config|.+/[0-9a-f]{64})-tmp-[0-9]+"
        + @"|lock\.(roster|exclusive[^/]*)|(hints|index|integrity)\.[0-9]+\.tmp)\z")]
    private static partial Regex TransientFile();

    [GeneratedRegex(@"^(data/[0-9a-f]{2}|index|snapshots|keys)/(?<hash>[0-9a-f]{64})\z")]
    private static partial Regex NamedByHash();

    [GeneratedRegex(@"^data/[0-9]+/([0-9]{1,18})\z")]
    private static partial Regex Segment();

    [GeneratedRegex(@"^index\.[0-9]+\z")]
    private static partial Regex BorgIndex();
}
