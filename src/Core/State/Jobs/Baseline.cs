using System.Collections.Immutable;
using System.Text.Json.Serialization;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Jobs;

/// <summary>
/// What a job's sources looked like at one time, for the guards to compare with. It holds no file names.
/// </summary>
/// <param name="Sources">The profile of each source, by name.</param>
internal sealed record Baseline(DateTimeOffset Time, ImmutableDictionary<string, SourceProfile> Sources)
    : ISelfValidating
{
    /// <summary>
    /// Stands in for the sources where only their sum is known, as for a backup of an earlier release.
    /// </summary>
    public SourceProfile? Total { get; init; }

    bool ISelfValidating.IsSound => Sources.Values.All(profile => profile is not null);

    /// <summary>Makes a baseline from sizes alone. Null if no size is known.</summary>
    public static Baseline? OfSizes(DateTimeOffset? time, ImmutableDictionary<string, SourceSize>? sizes)
    {
        if (sizes is null or { IsEmpty: true })
        {
            return null;
        }

        var sources = sizes.ToImmutableDictionary(size => size.Key, size => new SourceProfile(size.Value));
        return new Baseline(time ?? DateTimeOffset.UnixEpoch, sources);
    }

    /// <summary>The profile of all sources taken together.</summary>
    public SourceProfile Sum() => Total ?? new SourceProfile(
        new SourceSize(
            Sources.Values.Sum(source => source.Size.Files), Sources.Values.Sum(source => source.Size.Bytes)))
    {
        Folders = Sources.Values.Sum(source => source.Folders),
        Oldest = Sources.Values.Where(source => !source.IsDump).Min(source => source.Oldest),
        Content = Sources.Count == 1 ? Sources.Values.Single().Content : null,
    };
}

/// <summary>The two baselines that a step is compared with.</summary>
/// <param name="Last">The baseline of the last backup, or of the last direct sync.</param>
/// <param name="Earlier">
/// A baseline from up to a month before the last. It shows a change that is spread over many runs.
/// </param>
internal sealed record Baselines(Baseline Last, Baseline Earlier) : ISelfValidating
{
    public static Baselines? StartingWith(Baseline? baseline) =>
        baseline is null ? null : new Baselines(baseline, baseline);

    [JsonIgnore]
    public bool IsSound => Last is ISelfValidating { IsSound: true } && Earlier is ISelfValidating { IsSound: true };
}
