using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.Jobs;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Locking;

/// <summary>
/// Starts the containers that a step has left down, while a later step of the same job has the job's lock.
/// That step may be an upload of many hours.
/// </summary>
internal sealed class LeftContainers(
    LockTable locks, EnginePool engines, UndoReplay replay, StepRunner steps, Watchdog watchdog, TimeProvider clock)
{
    /// <param name="holder">The step that has locked the job.</param>
    public static bool CanStartBeside(LockHolder holder, UndoLog undoLog) =>
        holder.Step is StepKind.Sync or StepKind.Verify
        && !holder.MayUseContainers()
        && undoLog.HasContainersReadyToStart();

    public static IEnumerable<Claim> ClaimsOf(UndoLog undoLog) =>
        from entry in undoLog.Read<StoppedContainers>()
        from container in entry.Containers
        from claim in new[] { new Claim(ClaimKind.Container, container.Name), new Claim(ClaimKind.LiveData) }
        select claim;

    /// <summary>The claims on the containers keep every other step away from their entry in the undo log.</summary>
    public async Task StartAsync(string job, UndoLog entries, CancellationToken cancel)
    {
        var holder = new LockHolder(
            Guid.NewGuid(), job, StepKind.Recover, Name: null, clock.GetUtcNow(), [.. ClaimsOf(entries)]);
        using var attempt = await watchdog.RunInSaveDirAsync(token => locks.TryTakeAsync(holder, token), cancel);
        if (attempt.Held is { } held)
        {
            await steps.RunAsync(new StepId(job, StepKind.Recover), WorkAsync, new StepOptions { Lock = held }, cancel);
        }
    }

    private async Task<StepSummary> WorkAsync(StepContext step, UndoLog undoLog, CancellationToken cancel)
    {
        foreach (var entry in undoLog.Read<StoppedContainers>())
        {
            // An engine that is still away fails this at once. The start itself would wait for it.
            await engines.At(entry.Engine).DescribeAsync(cancel);
            undoLog.Adopt(entry);
        }

        var report = new UndoReport();
        await replay.UndoChangesAsync(undoLog, step, report);
        return new StepSummary($"{report}");
    }
}
