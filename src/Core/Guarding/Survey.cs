using System.Collections.Immutable;
using VBackup.Core.Contracts;
using VBackup.Core.State;
using VBackup.Core.Tools;

namespace VBackup.Core.Guarding;

/// <summary>
/// What a step is about to read. It stops one that would replace good copies with too little, as happens when a disk is not mounted.
/// </summary>
/// <param name="Sizes">By source name. A dry run leaves out those that only a helper container could measure.</param>
internal sealed record Survey(IReadOnlyList<SourceView> Sources, ImmutableDictionary<string, Tally> Sizes)
{
    // A database that was emptied still has a dump, so it shows only by its size.
    private const long SmallestWatchedDump = 50_000;

    /// <summary>By source name.</summary>
    public ImmutableDictionary<string, bool> HoldsData =>
        Sources.ToImmutableDictionary(source => source.Name, source => !Sizes.TryGetValue(source.Name, out var size) || size.Files > 0);

    /// <summary>Of the files that a module would take. A source that is missing fails the step.</summary>
    public static Task<Survey> OfAsync(
        IReadOnlyList<SourceView> sources, IExcluding? module, bool bare, StepContext step, CancellationToken cancel) => OfAsync(
        sources,
        async source => module is null ? source.Measure(null, cancel)
            : await module.LeavesDataAsync(source, bare, step, cancel)
                ? source.Measure(await module.ExclusionsAsync(source, bare, step, cancel), cancel)
            : new Tally());

    public static async Task<Survey> OfAsync(IReadOnlyList<SourceView> sources, Func<SourceView, Task<Tally>> measure)
    {
        var sizes = ImmutableDictionary<string, Tally>.Empty;
        foreach (var source in sources)
        {
            try
            {
                sizes = sizes.Add(source.Name, await measure(RequireDirectory(source)));
            }
            catch (HelperNeededException)
            {
                // Then it is taken to be as it was.
            }
        }

        return new Survey(sources, sizes);
    }

    public Survey With(Survey other) => new([.. Sources, .. other.Sources], Sizes.SetItems(other.Sizes));

    /// <param name="hasCopies">Whether anything was stored before. Without a record of a source, that means it held data.</param>
    public void RequireNoneEmptied(ImmutableDictionary<string, bool> heldData, bool hasCopies)
    {
        if (Sources.FirstOrDefault(source => !HoldsData[source.Name] && heldData.GetValueOrDefault(source.Name, hasCopies)) is { } emptied)
        {
            throw new BackupException(
                $"the source {emptied.Directory} holds no files{(emptied.HoldsData() ? " except excluded ones" : "")}, but it did before. "
                + "Is its disk mounted? If this is intended, pass --accept-changes once, or set \"allow_empty\": true.");
        }
    }

    /// <summary>What has shrunk to under half, in words; null if nothing has.</summary>
    /// <param name="missesSources">Whether a source that is no longer there counts too.</param>
    public string? Shrinkage(
        ImmutableDictionary<string, Tally>? before, Func<SourceView, string> placeOf, DateTimeOffset now, bool missesSources = false)
    {
        var shrunk = Sources
            .Where(source => Sizes.TryGetValue(source.Name, out var size) && before?.GetValueOrDefault(source.Name) is { } former
                && (size.HasShrunkFrom(former) || (source.IsMade && former.Bytes >= SmallestWatchedDump && size.Bytes < former.Bytes / 2)))
            .Select(source => $"{placeOf(source)} shrank from {before![source.Name]} to {Sizes[source.Name]}")
            .Concat(
                from former in missesSources ? before ?? [] : []
                where former.Value.Files > 0 && Sources.All(source => source.Name != former.Key)
                select $"{former.Key} is no longer among the sources")
            .ToList();
        return shrunk.Count > 0 ? $"by {Words.Time(now)}, {Words.List(shrunk)}" : null;
    }

    private static SourceView RequireDirectory(SourceView source) => source.Status switch
    {
        null => throw new BackupException(
            $"the source {source.Directory} does not exist. Check source_path, and that its disk is mounted."),
        { IsDirectory: false } => throw new BackupException(
            $"the source {source.Directory} is not a folder. Set source_path to the folder that holds it."),
        _ => source,
    };
}
