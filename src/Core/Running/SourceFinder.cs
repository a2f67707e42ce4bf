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
    /// <summary>
    /// What a step reads: the store for the sync of a job that has a backup, else the sources. Directories may be missing.
    /// </summary>
    public async Task<IReadOnlyList<SourceView>> ViewAsync(Job job, JobPart part, CancellationToken cancel)
    {
        if (part is SyncPart && job.Backup is not null)
        {
            return [ViewStore(job)];
        }

        var views = new List<SourceView>();
        foreach (var source in job.Sources)
        {
            var directory = await LocateAsync(source, cancel)
                ?? throw new BackupException(
                    $"the Docker volume \"{source.Location}\" does not exist. "
                    + $"Check source_path; a folder needs a slash, as in ./{source.Location}.");
            views.Add(View(job, source.Name, directory));
        }

        return views;
    }

    /// <summary>The same, less the step's scratch folder, which holds keys and may lie in a source.</summary>
    public async Task<IReadOnlyList<SourceView>> ViewAsync(Job job, JobPart part, StepContext step, CancellationToken cancel) =>
        [.. (await ViewAsync(job, part, cancel)).Select(source => source.Without(step.Scratch.Root))];

    public static SourceView ViewStore(Job job) => new("", Paths.Real(job.Store.Directory), [job.Store.PartialFolder]);

    public SourceView View(Job job, string name, string directory)
    {
        string[] own = [settings.StateDirectory, job.SavedataFile, .. job.Backup is null ? [] : new[] { job.Store.Directory }];
        var setAside = Paths.IsReadableDirectory(directory) ? Directory.GetDirectories(directory, WorkFolder.Marker + "*") : [];
        return new SourceView(name, directory, []).Without([.. own, .. setAside]);
    }

    /// <summary>Null for a volume that does not exist.</summary>
    public async Task<string?> LocateAsync(Source source, CancellationToken cancel)
    {
        if (source.IsVolume && settings.NoDocker)
        {
            throw new BackupException(
                $"\"{source.Location}\" names a Docker volume, which --bare and no_docker turn off. "
                + $"Drop that, or for a folder write ./{source.Location}.");
        }

        var directory = source.IsVolume ? await engine.FindVolumeAsync(source.Location, cancel) : source.Location;
        return directory is null ? null : Paths.Real(directory);
    }
}
