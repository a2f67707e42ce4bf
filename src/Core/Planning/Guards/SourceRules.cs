using VBackup.Core.Contracts.Sources;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Planning.Guards;

/// <summary>Something that is wrong with the sources.</summary>
/// <param name="Before">The baseline against which the problem was found.</param>
internal sealed record GuardFinding(HoldCause Cause, string Reason, Baseline Before)
{
    /// <summary>Whether the problem shows only over several runs.</summary>
    public bool IsGradual { get; init; }
}

/// <summary>The rules that compare the sources with a baseline. They are pure.</summary>
/// <param name="Now">The sources as a step is about to read them.</param>
/// <param name="PlaceOf">Words a source's name for a message.</param>
/// <param name="WatchesForMissing">Whether a source that is no longer there counts as shrunk.</param>
internal sealed record SourceRules(Baseline Now, Func<string, string> PlaceOf, bool WatchesForMissing = false)
{
    // A database that was emptied still has a dump, so only the dump's size shows the loss.
    private const long SmallestWatchedDump = 50_000;

    // Fewer files than these may be replaced by chance.
    private const int FewestScrambled = 5;

    /// <summary>Whether the job lets its sources shrink, and start out empty.</summary>
    public bool AllowsEmpty { get; init; }

    /// <summary>When a backup was last restored into the sources.</summary>
    public DateTimeOffset? RestoredAt { get; init; }

    /// <summary>What has shrunk to under half, and what has been scrambled.</summary>
    public IEnumerable<GuardFinding> Compare(Baseline before)
    {
        var shrunk = Pairs(before)
            .Where(pair => HasShrunk(pair.Before, pair.Now))
            .Select(Shrinkage)
            .Concat(Missing(before))
            .ToList();
        if (shrunk.Count > 0 && !AllowsEmpty)
        {
            yield return new GuardFinding(HoldCause.Shrunk, $"by {Words.Time(Now.Time)}, {Words.List(shrunk)}", before);
        }

        var scrambled = Pairs(before)
            .Select(pair => Scrambling(pair, unsampledAt: before.Time))
            .OfType<string>()
            .ToList();
        if (scrambled.Count > 0)
        {
            yield return new GuardFinding(
                HoldCause.Scrambled, $"by {Words.Time(Now.Time)}, {Words.List(scrambled)}", before);
        }
    }

    /// <summary>
    /// Finds signs that the sources are not the data that was backed up to a destination. Null if there are none.
    /// This is stricter than <see cref="Compare"/>, because an app that was set up afresh may be nearly as large as the
    /// one that was lost.
    /// </summary>
    public GuardFinding? CompareWithCopy(Baseline copy, string destination)
    {
        var differences = Pairs(copy).Select(pair => DifferenceFromCopy(pair, copy.Time)).OfType<string>().ToList();
        return differences.Count == 0 ? null : new GuardFinding(
            HoldCause.UnlikeCopy,
            $"since the backup of {Words.Time(copy.Time)} in {destination}, {Words.List(differences)}",
            copy);
    }

    /// <summary>Whether the sources still look as wrong as when a hold was placed.</summary>
    public bool StillApplies(HoldCause cause, Baseline before) => cause == HoldCause.UnlikeCopy
        ? CompareWithCopy(before, destination: "") is not null
        : Compare(before).Any();

    private static bool HasShrunk(SourceProfile before, SourceProfile now) =>
        now.WatchedSize.HasShrunkFrom(before.WatchedSize)
        || (now.IsDump && before.Size.Bytes >= SmallestWatchedDump && now.Size.Bytes < before.Size.Bytes / 2);

    private static string Shrinkage(Pair pair) => pair.Before.CountsFolders
        ? $"{pair.Place} shrank from {pair.Before.Size.Files} files and folders to {pair.Now.Size.Files}, "
            + $"with {Words.Size(pair.Now.Size.Bytes)} left"
        : $"{pair.Place} shrank from {pair.Before.WatchedSize} to {pair.Now.WatchedSize}";

    /// <param name="unsampledAt">
    /// The time of the baseline, used if it has no sample of contents. Null to find nothing against such a baseline.
    /// </param>
    private static string? Scrambling(Pair pair, DateTimeOffset? unsampledAt)
    {
        if (pair.Now.Content is not { } later)
        {
            return null;
        }

        var level = Math.Max(pair.Before.Content?.Level ?? 0, later.Level);
        var now = later.At(level);
        int scrambled, recognizableBefore;
        if (pair.Before.Content?.At(level) is { } before)
        {
            // Recognizable files must have gone and as much noise must have come. Files that are only added,
            // only deleted, or rewritten into the same kind of content do not count. Renamed files do.
            scrambled = Math.Min(before.Recognizable - now.Recognizable, now.Noise - before.Noise);
            recognizableBefore = before.Recognizable;
        }
        else
        {
            // An earlier release took no sample. Noise that was written since counts, as far as no new files
            // account for it. If most of the noise is older, the source has always held encrypted files.
            var addedFiles = Math.Max(0, pair.Now.Size.Files - pair.Before.Size.Files) >> level;
            var newNoise = later.NoiseChanged.Count(changed => changed > unsampledAt);
            scrambled = newNoise * 2 > later.NoiseChanged.Count ? (int)Math.Max(0, newNoise - addedFiles) : 0;
            recognizableBefore = now.Recognizable + scrambled;
        }

        var isAllOfFew = level == 0 && scrambled > 0 && now.Recognizable == 0;
        var isMuch = scrambled >= FewestScrambled && scrambled * 4 >= recognizableBefore;
        return isAllOfFew || isMuch
            ? $"about {scrambled * 100 / recognizableBefore}% of the files in {pair.Place} "
                + "had turned into random or blank bytes, as after ransomware"
            : null;
    }

    private string? DifferenceFromCopy(Pair pair, DateTimeOffset copied)
    {
        if (Scrambling(pair, unsampledAt: null) is { } scrambling)
        {
            return scrambling;
        }

        if (AllowsEmpty)
        {
            return null;
        }

        if (pair.Now.WatchedSize.IsFarBelow(pair.Before.WatchedSize))
        {
            return Shrinkage(pair);
        }

        // Data that an app has made afresh has no old file. After a restore, a busy app may have none either.
        var isAllNew = !pair.Now.IsDump && pair.Now.Oldest > copied && !(pair.Before.Oldest > copied);
        return isAllNew && !(RestoredAt > copied) ? $"every file in {pair.Place} was made anew" : null;
    }

    private IEnumerable<string> Missing(Baseline before) =>
        from former in WatchesForMissing ? before.Sources : []
        where former.Value.Size.Files > 0 && !Now.Sources.ContainsKey(former.Key)
        select $"{former.Key} is no longer among the sources";

    /// <summary>
    /// Pairs each source with its profile in the baseline, so that a large source cannot hide a small one. If no names
    /// match, the sums over all sources are paired.
    /// </summary>
    private List<Pair> Pairs(Baseline before)
    {
        List<Pair> pairs =
        [
            .. from source in Now.Sources
               where before.Sources.ContainsKey(source.Key)
               orderby source.Key
               select new Pair(PlaceOf(source.Key), before.Sources[source.Key], source.Value),
        ];
        if (pairs.Count > 0 || Now.Sources.IsEmpty)
        {
            return pairs;
        }

        var former = before.Sum();
        var now = Now.Sum();
        if (before.Total is { CountsFolders: true })
        {
            now = now with { Size = now.Size with { Files = now.Size.Files + now.Folders } };
        }

        return [new Pair(Now.Sources.Count == 1 ? PlaceOf(Now.Sources.Keys.Single()) : "the job's data", former, now)];
    }

    private sealed record Pair(string Place, SourceProfile Before, SourceProfile Now);
}
