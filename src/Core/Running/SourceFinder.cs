using System.Collections.Concurrent;
using VBackup.Core.Capturing;
using VBackup.Core.Configuration;
using VBackup.Core.Containers;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Restoring;

namespace VBackup.Core.Running;

/// <summary>Finds the directories behind a job's sources, and vbackup's own files within them.</summary>
internal sealed class SourceFinder(Settings settings, IContainerEngine engine)
{
    private readonly ConcurrentDictionary<string, string?> _boundFolders = [];

    /// <summary>
    /// What a step reads: the store for the sync of a job that has a backup, else the sources. Directories may be missing.
    /// </summary>
    public async Task<IReadOnlyList<SourceView>> ViewAsync(Job job, JobPart part, StepContext step, CancellationToken cancel)
    {
        if (part is SyncPart && job.Backup is not null)
        {
            return [ViewStore(job).Without(step.Scratch.Common)];
        }

        var views = new List<SourceView>();
        foreach (var source in job.Sources)
        {
            var directory = await LocateAsync(source, cancel) ?? throw new BackupException(
                $"the Docker volume \"{source.Location}\" does not exist. "
                + $"Check source_path; a folder needs a slash, as in ./{source.Location}.");
            views.Add(View(job, source.Name, directory, step));
        }

        return views;
    }

    public static SourceView ViewStore(Job job) =>
        new SourceView("", Paths.Real(job.Store.Directory), [job.Store.PartialFolder]).Without(LocalCopies(job));

    /// <summary>Whether an entry at the top of a source is one that a restore or a snapshot has put there.</summary>
    public static bool IsWorkFolder(string name) =>
        name.StartsWith(CaptureFolder.Prefix, StringComparison.Ordinal) || name.StartsWith(WorkFolder.Marker, StringComparison.Ordinal);

    public SourceView View(Job job, string name, string directory, StepContext step)
    {
        // The scratch folder holds keys.
        string[] own =
        [
            settings.StateDirectory, job.SavedataFile, step.Scratch.Common, .. LocalCopies(job),
            .. job.Backup is null ? [] : new[] { job.Store.Directory },
        ];
        var files = step.Files.Of(directory);
        var canList = VolumePath.NameIn(directory) is null ? Paths.IsReadableDirectory(directory) : !step.Tools.Launcher.IsDryRun;
        var setAside = (canList ? files.Names(RawPath.From(directory)) : [])
            .Select(entry => entry.ToString())
            .Where(IsWorkFolder);
        return new SourceView(name, directory, [.. setAside]) { Files = files, BoundFolder = BoundFolder(directory) }.Without(own);
    }

    /// <summary>The folder of the host that a located volume binds, if it does.</summary>
    public string? BoundFolder(string directory) => _boundFolders.GetValueOrDefault(directory);

    /// <summary>Null for a volume that does not exist.</summary>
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
        _boundFolders[directory] = volume.BoundFolder is { } folder ? Paths.Real(folder) : null;
        return directory;
    }

    private static IEnumerable<string> LocalCopies(Job job) => job.Syncs.Select(sync => sync.Route.LocalDirectory).OfType<string>();
}
