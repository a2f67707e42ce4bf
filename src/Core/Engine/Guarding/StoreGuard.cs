using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Files;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Repositories;

namespace VBackup.Core.Engine.Guarding;

/// <summary>Keeps an empty, damaged or replaced store from spoiling its remote copy.</summary>
internal sealed class StoreGuard(SecretResolver secrets, Job job, BackupPart backup, StepContext step)
{
    private IBackupModule Module => backup.Module.Instance;

    private bool IsRepository => backup.Abilities.Repository is not null;

    private string IdentityFile => Path.Join(job.Store.Directory, RepositoryBackup.IdentityFile);

    /// <summary>
    /// Whether the store has a backup of this job. Manifests, state and other jobs' files do not count, as they may
    /// outlive the backups. A local repository is not opened for this, as that would take its key and its tool.
    /// </summary>
    public async Task<bool> HasBackupsAsync(CancellationToken cancel) =>
        backup.Abilities.Repository is { Route: null } ? File.Exists(IdentityFile) : await ListsAnyAsync(cancel);

    public async Task RequireBackupsAsync(CancellationToken cancel)
    {
        var opensRepository = IsRepository && !step.IsDryRun;
        if (!await HasBackupsAsync(cancel) || (opensRepository && !await ListsAnyAsync(cancel)))
        {
            throw new BackupException(
                $"the store {job.Store.Directory} holds no backup of this job, so there is nothing to send. "
                + "Is its disk mounted? If so, run a backup first.");
        }
    }

    /// <summary>The store without its damaged archives. The remote may hold the last intact copy of each.</summary>
    public async Task<SourceView> WithoutDamageAsync(SourceView store, CancellationToken cancel)
    {
        var altered = backup.Abilities.Archives is { } files ? await files.FindAlteredAsync(job.Store, cancel) : [];
        foreach (var file in altered)
        {
            step.Fail($"{file} is damaged, and was not sent. Put an intact copy in its place, or delete it");
        }

        return store with { OwnPaths = [.. store.OwnPaths, .. altered] };
    }

    /// <summary>
    /// Fails the step if a repository's data file has changed since the last sync. borg and restic write each such file
    /// only once, so a change means damage.
    /// </summary>
    public void RequireDataUnchangedSince(DateTimeOffset? lastSync)
    {
        if (!IsRepository || lastSync is null)
        {
            return;
        }

        // File times come from a coarser clock than ours.
        var surelyBefore = lastSync - TimeSpan.FromMilliseconds(20);
        var data = Path.Join(job.Store.Directory, RepositoryBackup.DataFolder);
        var altered = FileTree.Walk(RawPath.From(data), _ => false)
            .Where(entry =>
                entry.Status.IsFile && entry.Status.Created < surelyBefore && entry.Status.Modified > lastSync)
            .Select(entry => Path.Join(data, entry.Path.ToString()));
        if (altered.FirstOrDefault() is { } file)
        {
            throw new BackupException(
                $"{file} has changed after it was sent, so nothing was sent over the copy. "
                + $"Run `vbackup verify -n {job.Name}`. If the repository is intact, pass --accept-changes once.");
        }
    }

    /// <summary>
    /// Whether the destination has a different repository than the store. Two repositories use the same file names, so
    /// mirroring one onto the other destroys the copy without a single deletion.
    /// </summary>
    public async Task<bool> MirrorsAnotherRepositoryAsync(SyncPart sync, SyncSubject subject, CancellationToken cancel)
    {
        if (!IsRepository)
        {
            return false;
        }

        await using var copy = await sync.Module.Instance.OpenAsync(subject, step, cancel);
        var top = copy.AsMirror() is { } mirror ? await mirror.ListTopAsync(cancel) : [];

        if (top.FirstOrDefault(file => file.Path == RepositoryBackup.IdentityFile) is not { } remote)
        {
            return false;
        }

        // At a known destination, an identity file with the local file's time is not fetched:
        // cold storage would refuse that.
        if (subject.LastPlace is not null
            && remote.Modified.ToUnixTimeSeconds()
                == new DateTimeOffset(File.GetLastWriteTimeUtc(IdentityFile)).ToUnixTimeSeconds())
        {
            return false;
        }

        var fetched = step.Scratch.NewDirectory("identity");
        var versions = await copy.ListAsync(cancel);
        await copy.FetchAsync(versions[0], new Extraction([remote.Path], fetched), cancel);
        return Identity(Path.Join(fetched, remote.Path)) != Identity(IdentityFile);
    }

    /// <summary>
    /// What identifies a repository: the id line of borg's file, whose other settings may change, or the whole of
    /// restic's file, which never changes.
    /// </summary>
    private static string Identity(string file) =>
        File.ReadLines(file).FirstOrDefault(line => line.StartsWith("id = ", StringComparison.Ordinal))
        ?? Convert.ToHexString(File.ReadAllBytes(file));

    private async Task<bool> ListsAnyAsync(CancellationToken cancel)
    {
        var needsSecrets = backup.Abilities.Archives is null && !step.IsDryRun;
        await secrets.ResolveAsync(needsSecrets ? backup.Secrets : [], cancel);
        return (await Module.ListAsync(job.Store, step, cancel)).Any(point => point.Flaw != Flaw.Partial);
    }
}
