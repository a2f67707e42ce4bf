using VBackup.Core.Engine.Containers;
using VBackup.Core.Repositories;

namespace VBackup.Core.Contracts.Repositories;

/// <summary>A snapshot on its way into a repository, whether that is a job's store or its remote copy.</summary>
internal sealed class Snapshot(
    IRepository repository, BackupSummary summary, IReadOnlyList<RestorePoint> older, bool check, StepContext step)
    : IPendingBackup, IAsyncDisposable
{
    private bool _isSettled;

    public bool HasPredecessors => older.Count > 0;

    /// <param name="vanished">What to throw if there is no repository; null to create one.</param>
    public static async Task<Snapshot> TakeAsync(
        IRepository repository, Exception? vanished, Func<Task> hold, bool check, StepContext step, CancellationToken cancel)
    {
        step.Progress("opening the repository");
        var older = await repository.ListAsync(cancel);
        if (older is null)
        {
            await (vanished is null ? repository.InitAsync(cancel) : throw vanished);
        }

        await hold();
        try
        {
            return new Snapshot(repository, await repository.AddAsync(cancel), older ?? [], check, step);
        }
        catch when (cancel.IsCancellationRequested)
        {
            // The tool may have finished its snapshot just before it was stopped.
            if (await WasContainerStartedAsync(hold))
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
        // The tools keep what is newest by its date, which would then not be this one.
        if (older is [var newest, ..] && newest.Time > step.Clock.GetUtcNow())
        {
            step.Warn($"{newest.Id} is dated in the future, so nothing was pruned. Check the clock, or delete that snapshot");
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

    private static async Task<bool> WasContainerStartedAsync(Func<Task> hold)
    {
        try
        {
            await hold();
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
            step.Warn($"an inconsistent snapshot could not be removed, so a restore on another machine may pick it: {error.Message}");
        }
    }
}
