using System.Collections.Immutable;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Planning.Guards;
using VBackup.Core.Platform.Tools;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Guarding;

/// <summary>
/// The measured sources that a step is about to read. Its checks fail a step that would replace good copies with too
/// little, as happens when a disk is not mounted.
/// </summary>
/// <param name="Profiles">
/// By source name. A dry run leaves out sources that only a helper container could measure.
/// </param>
internal sealed record SourceScan(
    IReadOnlyList<SourceView> Sources, ImmutableDictionary<string, SourceProfile> Profiles)
{
    /// <summary>The size of each measured source, by name.</summary>
    public ImmutableDictionary<string, SourceSize> Sizes =>
        Profiles.ToImmutableDictionary(source => source.Key, source => source.Value.Size);

    /// <summary>Whether each source has files, by name. A source that was not measured is taken to have some.</summary>
    public ImmutableDictionary<string, bool> HoldsData =>
        Sources.ToImmutableDictionary(
            source => source.Name, source => Profiles.GetValueOrDefault(source.Name) is not { Size.Files: 0 });

    /// <summary>Measures the files that a module would take. A source that is missing fails the step.</summary>
    /// <param name="module">The abilities of the module that reads the sources. Null to count all files.</param>
    public static Task<SourceScan> OfAsync(
        IReadOnlyList<SourceView> sources, Abilities? module, StepContext step, CancellationToken cancel)
    {
        return OfAsync(sources, MeasureAsync);

        async Task<SourceProfile> MeasureAsync(SourceView source)
        {
            if (module is null)
            {
                return SourceProfiler.Of(source, skip: null, cancel);
            }

            if (source.IsFile)
            {
                RequireTakesFiles(module, source);
                return SourceProfiler.Of(source, skip: null, cancel);
            }

            if (await module.ExcludesAllAsync(source, step, cancel))
            {
                return new SourceProfile(new SourceSize());
            }

            var isExcluded = await module.ExclusionsAsync(source, step, cancel);
            return SourceProfiler.Of(source, isExcluded, cancel);
        }
    }

    public static async Task<SourceScan> OfAsync(
        IReadOnlyList<SourceView> sources, Func<SourceView, Task<SourceProfile>> measure)
    {
        var profiles = ImmutableDictionary<string, SourceProfile>.Empty;
        foreach (var source in sources)
        {
            try
            {
                RequireFolderOrFile(source);
                profiles = profiles.Add(source.Name, await measure(source));
            }
            catch (HelperNeededException)
            {
                // A dry run starts no helper container. The source gets no profile, and so counts as unchanged.
            }
        }

        return new SourceScan(sources, profiles);
    }

    public SourceScan With(SourceScan other) => new([.. Sources, .. other.Sources], Profiles.SetItems(other.Profiles));

    /// <summary>Fails the step if a source that had files has none now.</summary>
    /// <param name="hasCopies">
    /// Whether anything was stored before. If so, a source with no record counts as having had files.
    /// </param>
    public void RequireNoneEmptied(ImmutableDictionary<string, bool> heldData, bool hasCopies)
    {
        if (Sources.FirstOrDefault(source => !HoldsData[source.Name]
            && heldData.GetValueOrDefault(source.Name, hasCopies)) is { } emptied)
        {
            var problem = emptied.IsFile
                ? "is an empty file, but it held data before."
                : $"holds no files{(emptied.HoldsData() ? " except excluded ones" : "")}, "
                    + "but it did before. Is its disk mounted?";
            throw new BackupException(
                $"the source {emptied.Directory} {problem} "
                + "If this is intended, pass --accept-changes once, or set \"allow_empty\": true.");
        }
    }

    /// <summary>The rules that compare these sources with a baseline.</summary>
    /// <param name="watchesForMissing">Whether a source that is no longer there counts as shrunk.</param>
    public SourceRules Rules(DateTimeOffset now, Func<SourceView, string> placeOf, bool watchesForMissing = false)
    {
        // A source that could not be measured must not pass for one that is missing.
        var isWhole = Sources.All(source => Profiles.ContainsKey(source.Name));
        return new SourceRules(
            new Baseline(now, Profiles), name => placeOf(Sources.First(source => source.Name == name)),
            watchesForMissing && isWhole);
    }

    private static void RequireTakesFiles(Abilities module, SourceView source)
    {
        if (!module.TakesFiles)
        {
            throw new BackupException(
                $"the source {source.Directory} is a single file, and this type of backup or sync takes only folders. "
                + "Use another type, such as tar-zstd or restic, or set source_path to a folder.");
        }
    }

    private static void RequireFolderOrFile(SourceView source)
    {
        // A source's symlinks are resolved, so a link that is still there leads nowhere.
        if (source.Status is not { IsLink: false } status)
        {
            throw new BackupException(
                $"the source {source.Directory} does not exist. Check source_path, and that its disk is mounted.");
        }

        if (!status.IsDirectory && !source.IsFile)
        {
            throw new BackupException(
                $"the source {source.Directory} is a device, a socket or a FIFO. "
                + "Set source_path to a folder or a regular file.");
        }
    }
}
