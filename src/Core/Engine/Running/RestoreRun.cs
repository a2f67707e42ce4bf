using Serilog;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Locking;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Running;

/// <summary>Locks what a confirmed restore uses, and runs it as a step.</summary>
internal sealed class RestoreRun(
    RestorePlanner planner, Func<RestorePlan, Restorer> newRestorer, CatalogFactory catalogOf, StepClaims claims,
    StepLocker locker, StepRunner steps, ILogger log)
{
    /// <param name="wait">Whether to wait for other runs, rather than throw a <see cref="LockedException"/>.</param>
    public async Task<HeldLock> LockAsync(RestorePlan plan, bool wait, CancellationToken cancel)
    {
        var containers = await planner.ContainersAsync(plan.Request, plan.Targets, plan.Dumps, cancel);
        var needed = await claims.OfRestoreAsync(plan, containers, cancel);
        return await locker.LockAsync(IdOf(plan), needed, wait, cancel);
    }

    public async Task RunAsync(RestorePlan plan, HeldLock held, CancellationToken cancel)
    {
        var stateDirectory = plan.Request.Job.StateDirectory;
        HalfSwappedData.UpdateLink(new UndoLog(stateDirectory), log, isBeginning: true);
        await steps.RunAsync(IdOf(plan), WorkAsync, new StepOptions { Lock = held }, cancel);
        HalfSwappedData.UpdateLink(new UndoLog(stateDirectory), log);

        async Task<StepSummary> WorkAsync(StepContext step, UndoLog undoLog, CancellationToken token)
        {
            if (held.HasWaited)
            {
                await RequireBackupAsync(plan.Request, token);
            }

            return await newRestorer(plan).RestoreAsync(step, undoLog, token);
        }
    }

    private static StepId IdOf(RestorePlan plan) => new(plan.Request.Job.Name, StepKind.Restore);

    /// <summary>
    /// A step that was already deleting when the restore was asked for may have removed the chosen backup, and a direct
    /// mirror has only one state.
    /// </summary>
    private async Task RequireBackupAsync(RestoreRequest request, CancellationToken cancel)
    {
        var points = await catalogOf(request.Job, request.Origin).ListAsync(cancel);
        if (points.All(point => point.Id != request.Point.Id))
        {
            throw new BackupException(
                $"the backup {request.Point.Id} was replaced by the step that the restore waited for, so nothing was "
                + "changed. Run the restore again to choose another");
        }
    }
}
