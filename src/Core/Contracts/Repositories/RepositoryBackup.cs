using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Repositories;

namespace VBackup.Core.Repositories;

/// <summary>A backup module whose store is the repository of a deduplicating tool.</summary>
public abstract class RepositoryBackup : IBackupModule, IVerifiableBackup, IPathBound
{
    /// <summary>The file that every repository has, and that differs between any two.</summary>
    internal const string IdentityFile = "config";

    internal const string DataFolder = "data";

    /// <summary>
    /// Where the repository lies, if it is remote. The store's folder then holds only vbackup's own notes.
    /// </summary>
    public virtual SyncRoute? Route => null;

    /// <summary>
    /// The name that tells this job's snapshots from others in the repository. Null if the job's name does that.
    /// </summary>
    internal virtual string? Series => null;

    public Outline Describe(BackupRequest request) => Describe(request.Store.Directory, Writing(request));

    public async Task<IPendingBackup> CaptureAsync(BackupRequest request, StepContext step, CancellationToken cancel) =>
        await Snapshot.TakeAsync(
            Open(request.Store.Directory, Writing(request), step),
            request.ExpectsStore ? Vanished(request.Store) : null,
            request.StopContainersAsync,
            request.Verify,
            step,
            cancel);

    public async Task<IReadOnlyList<RestorePoint>> ListAsync(Store store, StepContext step, CancellationToken cancel)
    {
        if (Route is null && !File.Exists(Path.Join(store.Directory, IdentityFile)))
        {
            return [];
        }

        var repository = Read(store, step);
        var points = new List<RestorePoint>();
        foreach (var point in await repository.ListAsync(cancel) ?? [])
        {
            var isMarked = Route is not null && await repository.IsSuspectAsync(point, cancel);
            points.Add(isMarked ? point with { IsSuspect = true } : point);
        }

        return points;
    }

    public async Task ExtractAsync(
        Store store,
        RestorePoint point,
        IReadOnlyList<Extraction> extractions,
        StepContext step,
        CancellationToken cancel)
    {
        var repository = Read(store, step);
        foreach (var extraction in extractions)
        {
            await repository.ExtractAsync(point, extraction, cancel);
        }
    }

    public Task<string> VerifyAsync(Store store, StepContext step, CancellationToken cancel) =>
        Snapshot.VerifyAsync(Read(store, step), step, cancel);

    internal async Task<IReadOnlyList<string>?> SourceNamesAsync(
        Store store, RestorePoint point, StepContext step, CancellationToken cancel) =>
        Read(store, step) is ISourceNaming repository ? await repository.SourceNamesAsync(point, cancel) : null;

    internal Task<IReadOnlyList<StoredFile>?> ListFilesAsync(
        Store store, RestorePoint point, StepContext step, CancellationToken cancel) =>
        Read(store, step).ListFilesAsync(point, cancel);

    internal Task<bool> ReadsBackAsync(Store store, RestorePoint point, StepContext step, CancellationToken cancel) =>
        Read(store, step).ReadsBackAsync(point, cancel);

    internal Task ReadCopyAsync(
        Store store, StoreCopy copy, RepositoryReader read, StepContext step, CancellationToken cancel) =>
        ReadCopyAsync(
            copy, new RepositoryUse(store.Job, store.Sources, store.StateDirectory, Writes: false), read, step, cancel);

    /// <summary>Runs work on the repository in a mirror of the store. By default, all of it is fetched first.</summary>
    protected virtual async Task ReadCopyAsync(
        StoreCopy copy, RepositoryUse use, RepositoryReader read, StepContext step, CancellationToken cancel) =>
        await read(Open(await copy.FetchAsync(copy.Sizes.Keys, cancel), use, step), cancel);

    protected abstract Outline Describe(string directory, RepositoryUse use);

    protected abstract IRepository Open(string directory, RepositoryUse use, StepContext step);

    private BackupException Vanished(Store store) =>
        new($"the store {Route?.Remote ?? store.Directory} has vanished since the backup began. Is its disk mounted?");

    private RepositoryUse Writing(BackupRequest request) =>
        new(request.Store.Job, request.Sources, request.Store.StateDirectory, Writes: true)
        {
            Bare = request.Bare,

            // The guards' file is lost with this machine, so a remote repository has to tell by itself what to trust.
            IsSuspect = Route is not null && request.IsSuspect(request.Time),
        };

    private IRepository Read(Store store, StepContext step) =>
        Open(store.Directory, new RepositoryUse(store.Job, store.Sources, store.StateDirectory, Writes: false), step);
}
