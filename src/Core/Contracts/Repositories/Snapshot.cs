using VBackup.Core.Contracts.Containers;
using VBackup.Core.Repositories;

namespace VBackup.Core.Contracts.Repositories;

/// <summary>A snapshot on its way into a repository, which is either a job's store or a copy.</summary>
internal sealed class Snapshot(
    IRepository repository, BackupSummary summary, IReadOnlyList<RestorePoint> older, bool check, StepContext step)
    : IPendingBackup, IAsyncDisposable
{
    private bool _isSettled;

    public bool HasPredecessors => older.Count > 0;

    /// <param name="vanished">What to throw if there is no repository; null to create one.</param>
    public static async Task<Snapshot> TakeAsync(
        IRepository repository,
        Exception? vanished,
        Func<Task> stopContainers,
        bool check,
        StepContext step,
        CancellationToken cancel)
    {
        step.Progress("opening the repository");
        var older = await repository.ListAsync(cancel);
        if (older is null)
        {
            if (vanished is not null)
            {
                throw vanished;
            }

            await repository.InitAsync(cancel);
        }

        await stopContainers();
        try
        {
            return new Snapshot(repository, await repository.AddAsync(cancel), older ?? [], check, step);
        }
        catch when (cancel.IsCancellationRequested)
        {
            // The tool may have finished its snapshot just before it was stopped.
            if (await WasContainerStartedAsync(stopContainers))
            {
                await DiscardAsync(repository, step);
            }

            throw;
        }
    }

    public static async Task<string> VerifyAsync(IRepository repository, StepContext step, CancellationToken cancel)
    {
        step.Progress("verifying");
        await repository.VerifyAsync(cancel);
        return $"read back {Words.Count((await repository.ListAsync(cancel))?.Count ?? 0, "snapshot")}";
    }

    public async Task<BackupSummary> CommitAsync(CancellationToken cancel)
    {
        _isSettled = true;
        step.Progress("verifying");
        return summary with { Id = await repository.ConfirmAsync(summary.Id, check, cancel) };
    }

    public Task<int> PruneAsync(CancellationToken cancel)
    {
        // The tools keep the newest snapshots by date, and the new snapshot would not count as the newest.
        if (older is [var newest, ..] && newest.Time > step.Clock.GetUtcNow())
        {
            step.Warn(
                $"{newest.Id} is dated in the future, so nothing was pruned. Check the clock, or delete that snapshot");
            return Task.FromResult(0);
        }

        step.Progress("pruning");
        return repository.PruneAsync(cancel);
    }

    /// <summary>Removes the snapshot from the repository, unless it was committed.</summary>
    public async ValueTask DisposeAsync()
    {
        if (!_isSettled)
        {
            _isSettled = true;
            await DiscardAsync(repository, step);
        }
    }

    /// <summary>Leaves a snapshot that was not committed for a later run to remove.</summary>
    public void Dispose()
    {
    }

    private static async Task<bool> WasContainerStartedAsync(Func<Task> stopContainers)
    {
        try
        {
            await stopContainers();
            return false;
        }
        catch (Exception error) when (error is BackupException or OperationCanceledException)
        {
            return error is ContainerStartedException;
        }
    }

    private static async Task DiscardAsync(IRepository repository, StepContext step)
    {
        try
        {
            await repository.DiscardAddedAsync(CancellationToken.None);
        }
        catch (BackupException error)
        {
            step.Warn(
                "an inconsistent snapshot could not be removed, "
                + $"so a restore on another machine may pick it: {error.Message}");
        }
    }
}
