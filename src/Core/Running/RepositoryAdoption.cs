using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Repositories;
using VBackup.Core.Restoring;
using VBackup.Core.Sources;
using VBackup.Core.State;

namespace VBackup.Core.Running;

/// <summary>
/// Fills an empty store with the repository that one of the job's mirrors holds, so that the job continues its history.
/// A new repository could never be mirrored there without destroying the old one.
/// </summary>
internal sealed class RepositoryAdoption(Host host, Job job, BackupPart backup, StepContext step)
{
    private string Directory => job.Store.Directory;

    /// <summary>A mirror that cannot be reached or used is passed over, because it must not keep the job from making backups.</summary>
    /// <returns>The destination whose repository was adopted. Null if there was none to adopt.</returns>
    public async Task<string?> AdoptIfStoreIsEmptyAsync(RunRequest run, CancellationToken cancel)
    {
        var mirrors = job.Syncs.Where(sync => sync is { IsMirror: true, Disabled: false, Conflict: null }).ToList();
        if (backup.Instance is not RepositoryBackup || mirrors.Count == 0 || !IsStoreEmpty())
        {
            return null;
        }

        // A store that held backups is more likely not mounted than lost, until the user says otherwise.
        if (host.States.Load(job).HasBackups && !run.AcceptChanges)
        {
            return null;
        }

        foreach (var sync in mirrors)
        {
            if (await TryAdoptAsync(sync, cancel))
            {
                Record(sync);
                return sync.Route.Remote;
            }
        }

        return null;
    }

    private bool IsStoreEmpty() => FileTree.Names(RawPath.From(Directory)).TrueForAll(name =>
        name.Bytes is Store.MetadataFolder or Paths.LostAndFound || Path.Join(Directory, $"{name}") == job.SavedataFile);

    private async Task<bool> TryAdoptAsync(SyncPart sync, CancellationToken cancel)
    {
        var download = job.Store with { Directory = Path.Join(Directory, job.Store.PartialFolder) };
        var hasFoundRepository = false;
        try
        {
            var catalog = new RestoreCatalog(host, job, sync);
            return await catalog.WithCopyAsync(sync, [SourceFinder.ViewStore(job)], step, FetchAsync, cancel) && await MoveInAsync();
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            var problem = $"the job does not continue a repository from {sync.Route.Remote}: {BackupException.Explain(error)}";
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
        finally
        {
            FileTree.Delete(download.Directory);
        }

        async Task<bool> FetchAsync(IRemoteCopy copy, CancellationToken token)
        {
            var files = await copy.ListFilesAsync(version: null, token);
            hasFoundRepository = files?.Any(file => file.Path == RepositoryBackup.IdentityFile) == true;
            if (hasFoundRepository)
            {
                FileTree.Delete(download.Directory);
                Disk.CreatePrivateDirectory(download.Directory);
                await copy.FetchAsync((await copy.ListAsync(token))[0], new Extraction([""], download.Directory), token);
            }

            return hasFoundRepository;
        }

        async Task<bool> MoveInAsync()
        {
            var snapshots = await backup.Module.Instance.ListAsync(download, step, cancel);
            if (snapshots.Count == 0)
            {
                throw new BackupException("it holds no backup of this job.");
            }

            MoveIntoStore(download);
            step.Log.Information(
                "continuing the repository from {Remote:l}, which holds {Count:l}",
                sync.Route.Remote, Words.Count(snapshots.Count, "backup"));
            return true;
        }
    }

    /// <summary>The file that makes the folder a repository comes last.</summary>
    private void MoveIntoStore(Store download)
    {
        // The tool's caches describe the repository that was lost, and borg refuses one that is older than they are.
        FileTree.Delete(job.Store.StateDirectory);
        Disk.FlushFileSystem(download.Directory);
        var names = FileTree.Names(RawPath.From(download.Directory)).Select(name => $"{name}")
            .Where(name => name != Store.MetadataFolder && Path.Join(Directory, name) != job.SavedataFile)
            .Concat(GuardFile.Read(download) is null ? [] : [GuardFile.NameFor(job.Name)])
            .OrderBy(name => name == RepositoryBackup.IdentityFile);
        foreach (var name in names)
        {
            FileTree.Move(RawPath.From(Path.Join(download.Directory, name)), RawPath.From(Path.Join(Directory, name)));
        }

        Disk.Flush(Directory);
    }

    /// <summary>The store now equals that mirror, which may therefore follow it. The job's other copies may be ahead of it.</summary>
    private void Record(SyncPart adopted) => host.States.Change(job, state =>
    {
        state = job.Syncs.Aggregate(state, (held, sync) => held.WithHold(sync, StandardHolds.StoreLost(sync.Route.Remote)));

        // The guards now go by what the adopted repository knows, and not by the store that it replaces.
        state = state with { Baselines = null, Sizes = [], HeldData = [] };
        return state.WithHolds(backup, []).WithHolds(adopted, []).With(adopted, record => record with { Writer = null });
    });
}
