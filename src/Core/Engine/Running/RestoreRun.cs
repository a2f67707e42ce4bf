using Serilog;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Locking;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Results;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Running;

/// <summary>Locks what a confirmed restore uses, and runs it as a step.</summary>
internal sealed class RestoreRun(
    RestorePlanner planner, Func<RestorePlan, Restorer> newRestorer, CatalogFactory catalogOf, StepClaims claims,
    StepLocker locker, StepRunner steps, History history, ILogger log)
{
    // When a step of the job had last ended, at the time at which the backup was chosen.
    private DateTimeOffset? _lastResultAtChoice;

    /// <summary>Keeps other steps from pruning or overwriting a job's backups, until the result is disposed.</summary>
    public async Task<IDisposable> ReserveAsync(Job job, CancellationToken cancel)
    {
        _lastResultAtChoice = LastResultOf(job);
        Claim[] reservation = [new(ClaimKind.RestorePoints, job.Name)];
        return await locker.TakeAsync(new StepId(job.Name, StepKind.Restore), reservation, cancel);
    }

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
            if (LastResultOf(plan.Request.Job) > _lastResultAtChoice)
            {
                await RequireBackupAsync(plan.Request, token);
            }

            return await newRestorer(plan).RestoreAsync(step, undoLog, token);
        }
    }

    private static StepId IdOf(RestorePlan plan) => new(plan.Request.Job.Name, StepKind.Restore);

    private DateTimeOffset LastResultOf(Job job) => Paths.LastWritten(history.FileOf(job.Name));

    /// <summary>
    /// A step that was already deleting or sending when the backup was chosen may have removed it, or have put other
    /// data under its id, as in a direct mirror.
    /// </summary>
    private async Task RequireBackupAsync(RestoreRequest request, CancellationToken cancel)
    {
        var points = await catalogOf(request.Job, request.Origin).ListAsync(cancel);
        if (!points.Any(point => point.Id == request.Point.Id && point.Time == request.Point.Time))
        {
            throw new BackupException(
                $"the chosen backup, of {Words.Time(request.Point.Time)}, has been replaced "
                + "by a step that was running, so nothing was restored. Run the restore again");
        }
    }
}
