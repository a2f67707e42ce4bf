using VBackup.Core.Contracts;

namespace VBackup.Core.Repositories;

/// <summary>A snapshot on its way into a repository, whether that is a job's store or its remote copy.</summary>
internal sealed class Snapshot(
    IRepository repository, BackupSummary summary, IReadOnlyList<RestorePoint> older, bool check, StepContext step)
    : IPendingBackup
{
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
        return new Snapshot(repository, await repository.AddAsync(cancel), older ?? [], check, step);
    }

    public static async Task<string> VerifyAsync(IRepository repository, StepContext step, CancellationToken cancel)
    {
        step.Progress("verifying");
        await repository.VerifyAsync(cancel);
        return $"read back {Words.Count((await repository.ListAsync(cancel))?.Count ?? 0, "snapshot")}";
    }

    public async Task<BackupSummary> CommitAsync(CancellationToken cancel)
    {
        step.Progress("verifying");
        return summary with { Id = await repository.ConfirmAsync(summary.Id, check, cancel) };
    }

    public Task<int> PruneAsync(CancellationToken cancel)
    {
        // The tools keep what is newest by its date, which would then not be this one.
        if (older is [var newest, ..] && newest.Time > DateTimeOffset.UtcNow)
        {
            step.Warn($"{newest.Id} is dated in the future, so nothing was pruned. Check the clock, or delete that snapshot");
            return Task.FromResult(0);
        }

        step.Progress("pruning");
        return repository.PruneAsync(cancel);
    }

    /// <summary>One that was not confirmed is removed when the next is added.</summary>
    public void Dispose()
    {
    }
}
