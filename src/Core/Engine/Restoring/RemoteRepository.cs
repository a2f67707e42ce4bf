using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Contracts.Syncs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Repositories;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// The snapshots in a mirror of a store that is a repository. They are read in place, under their own ids.
/// </summary>
internal sealed class RemoteRepository(
    Job job, SyncPart sync, RepositoryBackup module, IReadableMirror mirror, StepContext step)
{
    private readonly DamagedBackups _damaged = new(job, sync);

    /// <summary>Whether a job's sync is one whose copy this class reads.</summary>
    public static bool Reads(Job job, JobPart origin) =>
        job.Backup?.Abilities.Repository is not null && origin is SyncPart { IsMirror: true };

    /// <summary>Null if the store is no repository, or if the sync keeps versions of it.</summary>
    public static RemoteRepository? In(IRemoteCopy copy, Job job, SyncPart sync, StepContext step) =>
        Reads(job, sync) && copy.AsReadableMirror() is { } mirror
            ? new RemoteRepository(job, sync, job.Backup!.Abilities.Repository!, mirror, step)
            : null;

    public async Task<IReadOnlyList<RestorePoint>> ListAsync(CancellationToken cancel)
    {
        if (await mirror.ListAsync(cancel) is not [var version, ..])
        {
            return [];
        }

        if (version.Flaw == Flaw.Damaged)
        {
            step.Log.Warning(
                "{Job:l}: files are damaged or missing in {Place:l}, so some backups there may not restore. "
                + "`vbackup sync -n {Job:l} --force` sends the store's again",
                job.Name, sync.Route.Remote, job.Name);
        }

        var snapshots = await ListSnapshotsAsync(cancel);
        var metadata = await RemoteStore.FetchMetadataAsync(job, mirror, version, step, cancel);
        return DoubtfulBackups.MarkIn(metadata, IsMended(version) ? snapshots : _damaged.Mark(snapshots));
    }

    public async Task UnpackAsync(RestorePoint point, IReadOnlyList<Extraction> extractions, CancellationToken cancel)
    {
        var wholeSources = (point.SourceNames ?? job.Store.Sources.Select(source => source.Name)).Append("");
        var readsAll = extractions.Any(part => !part.ChecksOnly && part.Members.Intersect(wholeSources).Any());
        var targets = extractions.Select(part => part.Directory).ToList();
        using var files = await OpenAsync(readsAll ? ReadExtent.All : ReadExtent.Part, targets, cancel);
        mirror.AsIndexedMirror()?.Selection.WarnOfUnfinishedSync();
        await module.ReadCopyAsync(job.Store, files, ExtractAsync, step, cancel);

        async Task ExtractAsync(IRepository repository, CancellationToken token)
        {
            foreach (var extraction in extractions)
            {
                await repository.ExtractAsync(point, extraction, token);
            }
        }
    }

    public Task<IReadOnlyList<string>?> SourceNamesAsync(RestorePoint point, CancellationToken cancel) => ReadAsync(
        ReadExtent.Part,
        async (repository, token) =>
            repository.AsSourceNaming() is { } naming ? await naming.SourceNamesAsync(point, token) : null,
        cancel);

    /// <summary>
    /// Has the tool read the whole repository, and then makes the mirror's own check. That check skips the files which
    /// the tool has fetched intact, and lets the next sync mend the others.
    /// </summary>
    public async Task<string> VerifyAsync(CancellationToken cancel)
    {
        var checks = new List<string>();
        BackupException? problem = null;
        try
        {
            checks.Add(await ReadAsync(ReadExtent.All, CheckAsync, cancel));
        }
        catch (BackupException error)
        {
            problem = error;
        }

        // A mirror without an index verifies by comparing itself with the store, which may be lost.
        var earlierFailures = step.Failures.Count;
        if (mirror.AsIndexedMirror() is not null
            || File.Exists(Path.Join(job.Store.Directory, RepositoryBackup.IdentityFile)))
        {
            checks.Add(await mirror.VerifyAsync(cancel));
        }

        if (problem is null)
        {
            _damaged.Record([]);
            return string.Join(", and ", checks);
        }

        if (!problem.IsDamage)
        {
            throw problem;
        }

        if (step.Failures.Count == earlierFailures)
        {
            step.Fail(problem.Message);
        }

        await step.FollowUpAsync("tell which backups are damaged", () => FindDamagedAsync(cancel));
        return string.Join(", and ", checks);
    }

    /// <summary>Runs work on the mirror's repository, just as on the store's.</summary>
    public async Task<T> ReadAsync<T>(
        ReadExtent extent, Func<IRepository, CancellationToken, Task<T>> work, CancellationToken cancel)
    {
        using var files = await OpenAsync(extent, targets: [], cancel);
        return await ReadAsync(files, work, cancel);
    }

    private async Task<T> ReadAsync<T>(
        StoreCopy files, Func<IRepository, CancellationToken, Task<T>> work, CancellationToken cancel)
    {
        T result = default!;
        RepositoryReader read = async (repository, token) => result = await work(repository, token);
        await module.ReadCopyAsync(job.Store, files, read, step, cancel);
        return result;
    }

    private async Task<StoreCopy> OpenAsync(ReadExtent extent, IReadOnlyList<string> targets, CancellationToken cancel)
    {
        if (await mirror.ListAsync(cancel) is not [var version, ..])
        {
            throw MissingBackups.NoneIn(job, sync);
        }

        // A listing needs little room, and has to work where save_dir cannot be written.
        var arrivesPlain = sync.IsEncrypted && !job.Backup!.IsEncrypted;
        Func<string> newFolder = extent == ReadExtent.List && !arrivesPlain
            ? () => step.Scratch.NewDirectory("download")
            : () => DownloadFolder.Create(job, step);
        return new StoreCopy(mirror, version, await mirror.ListStoreAsync(cancel), newFolder, step)
        {
            Place = sync.Route.Remote,
            LocalDirectory = sync.IsEncrypted ? null : sync.Route.LocalDirectory,
            Extent = extent,
            Targets = targets,
        };
    }

    private async Task<IReadOnlyList<RestorePoint>> ListSnapshotsAsync(CancellationToken cancel)
    {
        using var files = await OpenAsync(ReadExtent.List, targets: [], cancel);
        if (!files.Sizes.ContainsKey(RepositoryBackup.IdentityFile))
        {
            return [];
        }

        return await ReadAsync(files, (repository, token) => repository.ListAsync(token), cancel) ?? [];
    }

    private async Task<string> CheckAsync(IRepository repository, CancellationToken cancel)
    {
        if (await repository.ListAsync(cancel) is not [_, ..] snapshots)
        {
            throw MissingBackups.NoneIn(job, sync);
        }

        step.Progress("verifying");
        await repository.VerifyAsync(cancel);
        return $"{job.Backup!.Type} checked {Words.Count(snapshots.Count, "snapshot")}";
    }

    private async Task FindDamagedAsync(CancellationToken cancel)
    {
        var snapshots = await ListSnapshotsAsync(cancel);
        using var files = await OpenAsync(ReadExtent.Part, targets: [], cancel);
        await _damaged.FindAsync(
            snapshots,
            snapshot => ReadAsync(files, (repository, token) => repository.ReadsBackAsync(snapshot, token), cancel),
            step);

        // If the mirror's index knows of the damage, the mirror is marked along with the snapshots.
        var marked = _damaged.Mark([.. snapshots, .. await mirror.ListAsync(cancel)]);
        _damaged.Record([.. marked.Where(point => point.Flaw == Flaw.Damaged).Select(point => point.Id)]);
    }

    /// <summary>Whether the marks of the last check are due to files that a sync has since sent again.</summary>
    private bool IsMended(RestorePoint version) =>
        mirror.AsIndexedMirror() is not null && version.Flaw is null
        && _damaged.Mark([version])[0].Flaw == Flaw.Damaged;
}
