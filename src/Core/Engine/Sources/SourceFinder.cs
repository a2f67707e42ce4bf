using System.Collections.Concurrent;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Files;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Sources;

/// <summary>Finds the directories behind a job's sources, and vbackup's own files within them.</summary>
internal sealed class SourceFinder(
    Settings settings, IContainerEngine engine, ProjectInspector projects, JobUndoLogs undoLogs)
{
    // The volumes that LocateAsync has found, by the directory that it returned.
    private readonly ConcurrentDictionary<string, Volume> _volumes = [];

    // Listed once, as there may be thousands of jobs. A restore that begins later is found by its link.
    private readonly Lazy<List<UndoLog>> _unfinishedJobs =
        new(() => undoLogs.WithEntries().FindAll(log => log.HasChanges()));

    /// <summary>
    /// What a step reads: the store for the sync of a job that has a backup, else the sources.
    /// Directories may be missing.
    /// </summary>
    public async Task<IReadOnlyList<SourceView>> ViewAsync(
        Job job, JobPart part, StepContext step, CancellationToken cancel)
    {
        if (part is SyncPart && job.Backup is not null)
        {
            return [ViewStore(job).Without(step.Scratch.Common)];
        }

        var project = job.Project is null ? null : await projects.ReadAsync(job, cancel);
        var views = await ViewAsync(job, [.. project?.Sources ?? [], .. job.Sources], step, cancel);
        if (part is SyncPart { Route.Pulls: true } && views.FirstOrDefault(view => view.IsFile) is { } file)
        {
            throw new BackupException(
                $"{file.Directory} is a file, and a sync that pulls fills folders. Set source_path to a folder.");
        }

        return views;
    }

    public async Task<IReadOnlyList<SourceView>> ViewAsync(
        Job job, IEnumerable<Source> sources, StepContext step, CancellationToken cancel)
    {
        var views = new List<SourceView>();
        foreach (var source in sources)
        {
            var directory = await LocateAsync(source, cancel) ?? throw new BackupException(
                $"the Docker volume \"{source.Location}\" does not exist. "
                + $"Check source_path; a folder or a file needs a slash, as in ./{source.Location}.");
            var view = !source.IsVolume && FileStatus.Of(RawPath.From(directory)) is { IsFile: true }
                ? ViewFile(source, directory)
                : View(job, source, directory, step);

            // A dry run cannot tell whether the recovery that comes before the real run will succeed.
            if (!step.IsDryRun && await FindHalfSwappedAsync(view.Overlaps, cancel) is { } found)
            {
                throw found.Refusal(source.IsVolume ? $"the {source}" : $"data in {source}");
            }

            views.Add(view);
        }

        return views;
    }

    /// <summary>
    /// Throws if a restore of any job, an import or a copy has left data in or around these paths half swapped.
    /// </summary>
    /// <param name="paths">Null entries are ignored.</param>
    public async Task RequireNotHalfSwappedAsync(IEnumerable<string?> paths, CancellationToken cancel)
    {
        var used = paths.OfType<string>().Select(Paths.Real)
            .SelectMany(path => new[] { path, BoundFolder(path) }).OfType<string>();
        if (await FindHalfSwappedAsync(swapped => used.Any(path => Paths.Overlap(path, swapped)), cancel) is { } found)
        {
            throw found.Refusal(VolumePath.NameIn(found.Path) is { } volume ? $"the volume {volume}" : found.Path);
        }
    }

    /// <summary>Describes the local side of a sync for its module.</summary>
    public static SyncSubject SubjectOf(
        Job job, SyncPart part, IReadOnlyList<SourceView> sources, JobState state, StepContext step)
    {
        var caches = Path.Join(job.StateDirectory, part.Name is null ? "sync" : $"sync-{part.Name}");
        return SyncSubject.For(step, job.Name, sources, isStore: job.Backup is not null, caches) with
        {
            LastPlace = state.Of(part).Place,
            LastTime = state.LastSuccess(part),
        };
    }

    public static SourceView ViewStore(Job job) =>
        new SourceView("", Paths.Real(job.Store.Directory), [job.Store.PartialFolder]).Without(LocalCopies(job));

    /// <summary>
    /// Whether an entry at the top of a source is one that a restore, a snapshot or a drill has put there.
    /// </summary>
    public static bool IsWorkFolder(string name) =>
        name.StartsWith(CopyFolders.Prefix, StringComparison.Ordinal)
        || name.StartsWith(WorkFolder.Marker, StringComparison.Ordinal)
        || name.StartsWith(Scratch.OutsidePrefix, StringComparison.Ordinal);

    public SourceView View(Job job, Source source, string directory, StepContext step)
    {
        // vbackup's own files are never backed up. The scratch folder even contains keys.
        string[] own =
        [
            settings.StateDirectory, job.SavedataFile, step.Scratch.Common, .. LocalCopies(job),
            .. job.Backup is null ? [] : new[] { job.Store.Directory },
        ];
        var files = step.Files.Of(directory);
        var canList = VolumePath.NameIn(directory) is null ? Paths.IsReadableDirectory(directory) : !step.IsDryRun;
        List<string> leftOut = [.. canList ? LeftOutIn("") : [], .. source.Except];
        string?[] locations = [source.IsVolume ? BoundFolder(directory) : source.Location, directory];
        var view = new SourceView(source.Name, directory, leftOut)
        {
            Files = files,
            BoundFolder = BoundFolder(directory),
            HasForeignStorage = _volumes.GetValueOrDefault(directory)?.Definition.Backing is not null,
            Locations = [.. locations.OfType<string>()],
            IsMain = source.Name == job.MainSourceName,
        };
        return view.Without(own);

        List<string> LeftOutIn(string folder)
        {
            var found = new List<string>();
            foreach (var name in files.Names(RawPath.From(Path.Join(directory, folder))))
            {
                var path = Path.Join(folder, $"{name}");
                var isTakenWhole = source.Only.Any(only => only.Length == 0 || only == path);
                if (IsWorkFolder(path) || !source.Takes(path))
                {
                    found.Add(path);
                }
                else if (!isTakenWhole
                    && files.Status(RawPath.From(Path.Join(directory, path))) is { IsDirectory: true })
                {
                    found.AddRange(LeftOutIn(path));
                }
            }

            return found;
        }
    }

    /// <summary>The host folder that a located volume binds. Null if the volume binds none.</summary>
    public string? BoundFolder(string directory) =>
        _volumes.GetValueOrDefault(directory)?.BoundFolder is { } folder ? Paths.Real(folder) : null;

    /// <summary>Finds the directory of a source. Null for a volume that does not exist.</summary>
    public async Task<string?> LocateAsync(Source source, CancellationToken cancel)
    {
        if (!source.IsVolume)
        {
            return Paths.Real(source.Location);
        }

        if (settings.NoDocker)
        {
            throw new BackupException(
                $"\"{source.Location}\" names a Docker volume, which --bare and no_docker turn off. "
                + $"Drop that, or for a folder write ./{source.Location}.");
        }

        if (await engine.FindVolumeAsync(source.Location, cancel) is not { } volume)
        {
            return null;
        }

        var directory = volume.ReadableAt is { } mountPoint ? Paths.Real(mountPoint) : VolumePath.Of(source.Location);
        _volumes[directory] = volume;
        return directory;
    }

    /// <summary>A file cannot be the top of a backup, so it has a name even as a job's only source.</summary>
    private static SourceView ViewFile(Source source, string path) =>
        new(source.Name.Length > 0 ? source.Name : source.LastPart, path, []) { IsFile = true };

    private static IEnumerable<string> LocalCopies(Job job) =>
        job.Syncs.Select(sync => sync.Route.LocalDirectory).OfType<string>();

    private async Task<HalfSwappedFolder?> FindHalfSwappedAsync(Func<string, bool> isUsed, CancellationToken cancel)
    {
        foreach (var folder in HalfSwappedData.Find(_unfinishedJobs.Value, engine))
        {
            if (isUsed(folder.Path) || (await OtherPathsToAsync(folder.Path, cancel)).Any(isUsed))
            {
                return folder;
            }
        }

        return null;
    }

    /// <summary>
    /// A volume that was swapped through a helper container may also be reachable as a folder of the host.
    /// </summary>
    private async Task<IEnumerable<string>> OtherPathsToAsync(string path, CancellationToken cancel)
    {
        if (VolumePath.NameIn(path) is not { } name || settings.NoDocker)
        {
            return [];
        }

        try
        {
            return (await engine.FindVolumeAsync(name, cancel))?.Places ?? [];
        }
        catch (BackupException)
        {
            // An engine that is down must not keep the jobs that need none from running.
            return [];
        }
    }
}
