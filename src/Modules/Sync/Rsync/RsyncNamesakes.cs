using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>
/// The entries whose names the receiving disk takes for the same, such as Mark.h and mark.h on exFAT.
/// rsync would write one over the other, and report success.
/// </summary>
/// <param name="Sent">Of each group, the one entry that is sent. Paths count from the copy's folder.</param>
/// <param name="HeldBack">The other entries.</param>
internal sealed record RsyncNamesakes(List<RawPath> Sent, List<RawPath> HeldBack)
{
    /// <summary>Asks the server only if the sources have names that a disk may confuse.</summary>
    public static async Task<RsyncNamesakes> FindAsync(RsyncCopy copy, bool mayCreate, CancellationToken cancel)
    {
        var namesakes = new RsyncNamesakes([], []);
        var all = copy.Subject.Sources.SelectMany(source => RsyncSelection.Walk(source, _ => false, cancel));
        if (Groups(all).Count == 0)
        {
            return namesakes;
        }

        var groups = Groups(await RsyncSelection.ListAsync(copy, withAdditionalArgs: false, cancel));
        var merged = groups.Count == 0 ? [] : await new RsyncTrial(copy).FindMergedAsync(groups, mayCreate, cancel);
        foreach (var siblings in merged.GroupBy(group => group[0].Parent()))
        {
            if (namesakes.HeldBack.Exists(folder => siblings.Key.Bytes == folder.Bytes
                || siblings.Key.Bytes.StartsWith(folder.Bytes + "/", StringComparison.Ordinal)))
            {
                continue;
            }

            var present = await ListAsync(copy, siblings.Key, cancel);
            foreach (var group in siblings)
            {
                // The entry that the copy already has keeps its place.
                var sent = group.FirstOrDefault(path => present.Contains(Path.GetFileName($"{path}")), group[0]);
                namesakes.Sent.Add(sent);
                namesakes.HeldBack.AddRange(group.Except([sent]));
            }
        }

        return namesakes;
    }

    /// <summary>Fails the step if a local folder has not kept all the names that were fetched into it.</summary>
    public static void CheckFetched(RsyncOutput output, string directory, StepContext step)
    {
        var files = step.Files.Of(directory);
        var lost = Groups(output.Items.Where(item => !item.IsDeleted).Select(item => item.Path))
            .Where(group => group.Select(path => new RawPath(Path.GetFileName(path.Bytes)))
                .Except(files.Names(RawPath.From(directory) / group[0].Parent()))
                .Any())
            .Select(group => string.Join(" and ", group))
            .ToList();
        if (lost.Count > 0)
        {
            throw new BackupException(
                $"{directory} takes these names for the same, and has mixed up their contents: {Words.Some(lost)}. "
                + "Use a disk that tells letter case apart.")
            {
                IsFinal = true,
            };
        }
    }

    /// <summary>
    /// Whether rsync has deleted an entry that it had taken for its namesake, as happens when a name changes only its
    /// case. Another run then sends the entry.
    /// </summary>
    public static bool MayHaveDeletedOne(RsyncOutput output)
    {
        var deleted = output.Items.Where(item => item.IsDeleted).Select(Folded).ToHashSet();
        var found = output.Items.Where(item => item is { IsDeleted: false, IsNew: false });
        return deleted.Count > 0 && found.Select(Folded).Any(deleted.Contains);

        static string Folded(RsyncItem item) => MirrorNames.Folded(item.Path);
    }

    /// <summary>The entries of one folder whose names are alike, with outer folders first.</summary>
    private static List<List<RawPath>> Groups(IEnumerable<RawPath> paths) =>
    [
        .. paths.Distinct()
            .GroupBy(path => (path.Parent(), MirrorNames.Folded(new RawPath(Path.GetFileName(path.Bytes)))))
            .Where(group => group.Count() > 1)
            .Select(group => group.OrderBy(path => path.Bytes, StringComparer.Ordinal).ToList())
            .OrderBy(group => group[0].Bytes.Count('/')),
    ];

    private static async Task<HashSet<string>> ListAsync(RsyncCopy copy, RawPath folder, CancellationToken cancel)
    {
        try
        {
            var files = await copy.Link.ListAsync(Path.Join(copy.Folder, $"{folder}"), cancel);
            return [.. (files ?? []).Select(file => file.Path)];
        }
        catch (ToolException error) when (error.Result.Mentions("write-only"))
        {
            // rrsync lets this key send, but not read.
            return [];
        }
    }
}
