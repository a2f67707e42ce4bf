using VBackup.Core.Contracts;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Files;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.Repositories;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.JobSteps;

/// <summary>
/// Fills an empty store with the repository that one of the job's mirrors holds, so that the job continues its history.
/// A new repository could never be mirrored there without destroying the old one.
/// </summary>
internal sealed class RepositoryAdoption(StateStore states, CatalogFactory catalogOf, Job job, BackupPart backup)
{
    private string Directory => job.Store.Directory;

    /// <summary>
    /// Adopts the first usable mirror. A mirror that cannot be reached or used is passed over, because it must not keep
    /// the job from making backups.
    /// </summary>
    /// <returns>The destination whose repository was adopted. Null if there was none to adopt.</returns>
    public async Task<string?> AdoptIfStoreIsEmptyAsync(RunRequest run, StepContext step, CancellationToken cancel)
    {
        var mirrors = job.Syncs.Where(sync => sync is { IsMirror: true, Disabled: false, Conflict: null }).ToList();
        if (backup.Abilities.Repository is null || mirrors.Count == 0 || !IsStoreEmpty())
        {
            return null;
        }

        // A store that held backups is more likely not mounted than lost, until the user says otherwise.
        if (states.Load(job).HasBackups && !run.AcceptChanges)
        {
            return null;
        }

        var download = job.Store with { Directory = Path.Join(Directory, job.Store.PartialFolder) };
        try
        {
            foreach (var sync in mirrors)
            {
                if (await TryDownloadAsync(sync, download, step, cancel))
                {
                    // The holds come first: after a kill, the store would look sound,
                    // and a sync would mirror it over a newer copy.
                    HoldAllCopies();
                    MoveIntoStore(download);
                    ReleaseHolds(sync);
                    return sync.Route.Remote;
                }
            }

            return null;
        }
        finally
        {
            FileTree.Delete(download.Directory);
        }
    }

    private bool IsStoreEmpty() => FileTree.Names(RawPath.From(Directory)).TrueForAll(name =>
        name.Bytes is Store.MetadataFolder or Paths.LostAndFound
        || Path.Join(Directory, $"{name}") == job.SavedataFile);

    /// <returns>Whether the download is a repository that the job's key opens, with backups of this job.</returns>
    private async Task<bool> TryDownloadAsync(SyncPart sync, Store download, StepContext step, CancellationToken cancel)
    {
        var hasFoundRepository = false;
        try
        {
            var catalog = catalogOf(job, sync);
            if (!await catalog.WithCopyAsync(sync, [SourceFinder.ViewStore(job)], step, FetchAsync, cancel))
            {
                return false;
            }

            var snapshots = await backup.Module.Instance.ListAsync(download, step, cancel);
            if (snapshots.Count == 0)
            {
                throw new BackupException("it holds no backup of this job.");
            }

            step.Log.Information(
                "continuing the repository from {Remote:l}, which holds {Count:l}",
                sync.Route.Remote, Words.Count(snapshots.Count, "backup"));
            return true;
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            var problem =
                $"the job does not continue a repository from {sync.Route.Remote}: {BackupException.Explain(error)}";
            if (hasFoundRepository)
            {
                step.Warn(problem);
            }
            else
            {
                step.Log.Debug("{Problem:l}", problem);
            }

            return false;
        }

        async Task<bool> FetchAsync(IRemoteCopy copy, CancellationToken token)
        {
            var files = await copy.ListFilesAsync(version: null, token);
            hasFoundRepository = files?.Any(file => file.Path == RepositoryBackup.IdentityFile) == true;
            if (hasFoundRepository)
            {
                FileTree.Delete(download.Directory);
                Disk.CreatePrivateDirectory(download.Directory);
                var versions = await copy.ListAsync(token);
                await copy.FetchAsync(versions[0], new Extraction([""], download.Directory), token);
            }

            return hasFoundRepository;
        }
    }

    /// <summary>
    /// Moves the download into the store. The identity file comes last, because it makes the folder a repository.
    /// </summary>
    private void MoveIntoStore(Store download)
    {
        // The tool's caches and the guards' file describe the repository that was lost.
        // borg refuses a repository that is older than its caches.
        FileTree.Delete(job.Store.StateDirectory);
        FileTree.Delete(Path.Join(Directory, Store.GuardFileName(job.Name)));
        Disk.FlushFileSystem(download.Directory);
        var names = FileTree.Names(RawPath.From(download.Directory)).Select(name => $"{name}")
            .Where(name => name != Store.MetadataFolder && Path.Join(Directory, name) != job.SavedataFile)
            .Concat(GuardFile.Read(download) is null ? [] : [Store.GuardFileName(job.Name)])
            .OrderBy(name => name == RepositoryBackup.IdentityFile);
        foreach (var name in names)
        {
            FileTree.Move(RawPath.From(Path.Join(download.Directory, name)), RawPath.From(Path.Join(Directory, name)));
        }

        Disk.Flush(Directory);
    }

    /// <summary>
    /// Puts a hold on every sync, because any copy may be ahead of the adopted copy. It also drops what the guards knew
    /// of the lost store.
    /// </summary>
    private void HoldAllCopies() => states.Change(job, state =>
    {
        foreach (var sync in job.Syncs)
        {
            state = state.WithHold(sync, StandardHolds.StoreLost(sync.Route.Remote));
        }

        return state.WithHolds(backup, []) with { Baselines = null, Sizes = [], HeldData = [] };
    });

    /// <summary>
    /// Releases the holds on the adopted mirror. The store now equals it, so a sync to it can lose nothing.
    /// </summary>
    private void ReleaseHolds(SyncPart adopted) =>
        states.Change(
            job, state => state.WithHolds(adopted, []).With(adopted, record => record with { Writer = null }));
}
