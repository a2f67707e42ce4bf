using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Repositories;

namespace VBackup.Core.Running;

/// <summary>Keeps a store that is in a bad way from spoiling its remote copy.</summary>
internal sealed class StoreGuard(Host host, Job job, BackupPart backup, StepContext step)
{
    private IBackupModule Module => backup.Module.Instance;

    /// <summary>
    /// Only this job's restore points count: manifests, state and other jobs' files may well outlive them.
    /// A repository is not opened for this, which would take its key and its tool.
    /// </summary>
    public async Task<bool> HoldsBackupsAsync(CancellationToken cancel) =>
        Module is RepositoryBackup
            ? File.Exists(Path.Join(job.Store.Directory, RepositoryBackup.IdentityFile))
            : await ListsAnyAsync(cancel);

    public async Task RequireBackupsAsync(CancellationToken cancel)
    {
        if (!await HoldsBackupsAsync(cancel)
            || (Module is RepositoryBackup && !step.Tools.Launcher.IsDryRun && !await ListsAnyAsync(cancel)))
        {
            throw new BackupException(
                $"the store {job.Store.Directory} holds no backup of this job, so there is nothing to send. Is its disk mounted? "
                + "If so, run a backup first.");
        }
    }

    /// <summary>The store without its damaged archives. The remote may hold the last intact copy of each.</summary>
    public async Task<SourceView> WithoutDamageAsync(SourceView store, CancellationToken cancel)
    {
        var altered = Module is IFileBasedBackup files ? await files.FindAlteredAsync(job.Store, cancel) : [];
        foreach (var file in altered)
        {
            step.Fail($"{file} is damaged, and was not sent. Put an intact copy in its place; deleting it deletes the remote one too");
        }

        return store with { OwnPaths = [.. store.OwnPaths, .. altered] };
    }

    /// <summary>Two repositories use the same file names, so mirroring one onto the other destroys it without a single deletion.</summary>
    public async Task<bool> MirrorsAnotherRepositoryAsync(SyncPart sync, SyncSubject subject, CancellationToken cancel)
    {
        if (Module is not RepositoryBackup)
        {
            return false;
        }

        await using var copy = await sync.Module.Instance.OpenAsync(subject, step, cancel);
        if (copy is not IMirrorCopy mirror || (await mirror.ListTopAsync(cancel)).All(file => file.Path != RepositoryBackup.IdentityFile))
        {
            return false;
        }

        var fetched = step.Scratch.NewDirectory("identity");
        await copy.FetchAsync((await copy.ListAsync(cancel))[0], new Extraction([RepositoryBackup.IdentityFile], fetched), cancel);
        return !Identity(fetched).SequenceEqual(Identity(job.Store.Directory));

        static byte[] Identity(string repository) => File.ReadAllBytes(Path.Join(repository, RepositoryBackup.IdentityFile));
    }

    private async Task<bool> ListsAnyAsync(CancellationToken cancel)
    {
        await host.Secrets.ResolveAsync(Module is IFileBasedBackup || step.Tools.Launcher.IsDryRun ? [] : backup.Secrets, cancel);
        return (await Module.ListAsync(job.Store, step, cancel)).Count > 0;
    }
}
