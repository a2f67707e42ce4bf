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

        var storedBefore = await MakeFirstPassAsync(repository, step, cancel);
        await stopContainers();
        try
        {
            var added = await repository.AddAsync(cancel);
            var summary = added with { StoredBytes = storedBefore + added.StoredBytes };
            return new Snapshot(repository, summary, older ?? [], check, step);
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

    /// <summary>Stores the sources while the containers run, if the capture asks for that.</summary>
    /// <returns>By how many bytes the repository has grown.</returns>
    private static async Task<long> MakeFirstPassAsync(
        IRepository repository, StepContext step, CancellationToken cancel)
    {
        if (repository is not ITwoPassRepository twoPass)
        {
            return 0;
        }

        // An earlier run may have been killed before it could remove its first pass.
        await RemoveFirstPassesAsync(twoPass, step);
        if (step.FirstPass is not { } firstPass)
        {
            return 0;
        }

        firstPass.CleanUp = () => RemoveFirstPassesAsync(twoPass, step);
        var mayBeTrusted = await firstPass.BeginAsync(cancel);
        var stored = await twoPass.AddFirstPassAsync(mayBeTrusted, cancel);
        if (await firstPass.MarkChangedFilesAsync(cancel))
        {
            twoPass.TrustFirstPass();
        }

        return stored;
    }

    private static async Task RemoveFirstPassesAsync(ITwoPassRepository repository, StepContext step)
    {
        try
        {
            await repository.RemoveFirstPassesAsync();
        }
        catch (BackupException error)
        {
            step.Warn(
                $"the snapshot of a first pass could not be removed, so the next run tries again: {error.Message}");
        }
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
