using System.Collections.Immutable;
using System.Text.Json.Serialization;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Jobs;

/// <summary>What a job's sources looked like at one time, for the guards to compare with. It holds no file names.</summary>
/// <param name="Sources">By source name.</param>
internal sealed record Baseline(DateTimeOffset Time, ImmutableDictionary<string, SourceProfile> Sources) : ISelfValidating
{
    /// <summary>Stands in for the sources where only their sum is known, as for a backup of an earlier release.</summary>
    public SourceProfile? Total { get; init; }

    bool ISelfValidating.IsSound => Sources.Values.All(profile => profile is not null);

    /// <summary>Null if no size is known.</summary>
    public static Baseline? OfSizes(DateTimeOffset? time, ImmutableDictionary<string, SourceSize>? sizes)
    {
        if (sizes is null or { IsEmpty: true })
        {
            return null;
        }

        var sources = sizes.ToImmutableDictionary(size => size.Key, size => new SourceProfile(size.Value));
        return new Baseline(time ?? DateTimeOffset.UnixEpoch, sources);
    }

    /// <summary>All sources as one.</summary>
    public SourceProfile Sum() => Total ?? new SourceProfile(
        new SourceSize(Sources.Values.Sum(source => source.Size.Files), Sources.Values.Sum(source => source.Size.Bytes)))
    {
        Folders = Sources.Values.Sum(source => source.Folders),
        Oldest = Sources.Values.Where(source => !source.IsDump).Min(source => source.Oldest),
        Content = Sources.Count == 1 ? Sources.Values.Single().Content : null,
    };
}

/// <summary>The two baselines that a step is compared with.</summary>
/// <param name="Last">From the last backup, or the last direct sync.</param>
/// <param name="Earlier">From up to a month before that. It shows a change that is spread over many runs.</param>
internal sealed record Baselines(Baseline Last, Baseline Earlier) : ISelfValidating
{
    public static Baselines? StartingWith(Baseline? baseline) => baseline is null ? null : new Baselines(baseline, baseline);

    [JsonIgnore]
    public bool IsSound => Last is ISelfValidating { IsSound: true } && Earlier is ISelfValidating { IsSound: true };
}

internal sealed record SourceProfile(SourceSize Size)
{
    /// <summary>For the folder of a Compose project, the part of <see cref="Size"/> that no Compose file names.</summary>
    public SourceSize? OtherFiles { get; init; }

    /// <summary>The size that must not shrink. A project's other files, such as a dump that was left there, may come and go.</summary>
    [JsonIgnore]
    public SourceSize WatchedSize => OtherFiles is { } other ? new SourceSize(Size.Files - other.Files, Size.Bytes - other.Bytes) : Size;

    /// <summary>Including the source's own folder. Zero where folders were not counted.</summary>
    public long Folders { get; init; }

    /// <summary>Whether the number of files in <see cref="Size"/> includes the folders, as the entries of a manifest do.</summary>
    public bool CountsFolders { get; init; }

    /// <summary>The modification time of its oldest file.</summary>
    public DateTimeOffset? Oldest { get; init; }

    public bool IsDump { get; init; }

    public ContentSample? Content { get; init; }
}

/// <summary>
/// How many of a source's files have a recognizable content, and how many hold noise, counted on a sample.
/// The sample of level N holds one file in 2^N, chosen by path, so that every run looks at the same files.
/// </summary>
/// <param name="Level">The level of the first entry of each list. The entries after it are for the levels above.</param>
internal sealed record ContentSample(int Level, IReadOnlyList<int> Recognizable, IReadOnlyList<int> Noise)
{
    /// <summary>When each sampled file that holds noise was last changed. It is known only for sources as they are now.</summary>
    [JsonIgnore]
    public IReadOnlyList<DateTimeOffset> NoiseChanged { get; init; } = [];

    public (int Recognizable, int Noise) At(int level) =>
        (Recognizable.ElementAtOrDefault(level - Level), Noise.ElementAtOrDefault(level - Level));
}
