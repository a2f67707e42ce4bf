using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Repositories;

namespace VBackup.Core.Repositories;

/// <summary>A sync that adds a snapshot to the repository of a deduplicating tool.</summary>
public abstract class RepositorySync : ISyncModule, IPathBound
{
    public abstract SyncRoute Route { get; }

    public Outline Describe(SyncRequest request) => Describe(Writing(request));

    public async Task<SyncSummary> SyncAsync(SyncRequest request, StepContext step, CancellationToken cancel)
    {
        var vanished = request.MayCreate ? null : SyncRequest.Vanished(Route.Remote);
        await using var snapshot = await Snapshot.TakeAsync(
            Open(Writing(request), step), vanished, request.StopContainersAsync, check: false, step, cancel);

        // This second call throws if something has started a stopped container, before the snapshot counts.
        await request.StopContainersAsync();
        var summary = await snapshot.CommitAsync(cancel);
        return new SyncSummary(
            Route.Remote, summary.StoredBytes, Deleted: 0, Spared: !request.MayDelete && snapshot.HasPredecessors)
        {
            Prune = request.MayDelete ? snapshot.PruneAsync : null,
        };
    }

    public Task<IRemoteCopy> OpenAsync(SyncSubject subject, StepContext step, CancellationToken cancel) =>
        Task.FromResult<IRemoteCopy>(new Copy(Open(Use(subject, writes: false), step), step));

    protected abstract Outline Describe(RepositoryUse use);

    protected abstract IRepository Open(RepositoryUse use, StepContext step);

    private static RepositoryUse Use(SyncSubject subject, bool writes) =>
        new(subject.Job, subject.Sources, subject.StateDirectory, writes) { Bare = subject.Bare };

    private static RepositoryUse Writing(SyncRequest request) =>
        Use(request.Subject, writes: true) with
        {
            BandwidthLimit = request.BandwidthLimit,
            IsSuspect = request.IsSuspect,
        };

    private sealed class Copy(IRepository repository, StepContext step) : IRemoteCopy
    {
        public async Task<IReadOnlyList<RestorePoint>> ListAsync(CancellationToken cancel) =>
            await repository.ListAsync(cancel) ?? [];

        public Task FetchAsync(RestorePoint version, Extraction extraction, CancellationToken cancel) =>
            repository.ExtractAsync(version, extraction, cancel);

        public Task<string> VerifyAsync(CancellationToken cancel) => Snapshot.VerifyAsync(repository, step, cancel);

        public Task<IReadOnlyList<StoredFile>?> ListFilesAsync(RestorePoint? version, CancellationToken cancel) =>
            repository.ListFilesAsync(version ?? throw new ArgumentNullException(nameof(version)), cancel);

        public Task<bool> IsSuspectAsync(RestorePoint version, CancellationToken cancel) =>
            repository.IsSuspectAsync(version, cancel);

        Task<bool> IRemoteCopy.ReadsBackAsync(RestorePoint version, CancellationToken cancel) =>
            repository.ReadsBackAsync(version, cancel);

        public ValueTask DisposeAsync() => ValueTask.CompletedTask;
    }
}
