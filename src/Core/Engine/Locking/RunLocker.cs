using Serilog;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Core.Reporting;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Results;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Locking;

/// <summary>
/// Begins a run: takes a share in the run lock of <c>save_dir</c>, and recovers what killed runs have left.
/// That needs only the base file, so a mistake in another file cannot keep containers down.
/// </summary>
internal sealed class RunLocker(
    Settings settings, JobUndoLogs undoLogs, Recovery recovery, VolumeOperationRecovery volumeRecovery,
    Watchdog watchdog, EventBus events, History history, ILogger log)
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(250);

    /// <param name="wait">Whether to wait for the run lock, rather than throw a <see cref="LockedException"/>.</param>
    /// <param name="recoversAllJobs">False for the service, which recovers jobs apart from its requests.</param>
    public async Task<LockedRun> BeginAsync(bool wait, CancellationToken cancel, bool recoversAllJobs = true)
    {
        var run = await TakeAsync(wait, cancel);
        run.Recovery = Task.Run(RecoverAsync, CancellationToken.None);
        if (await run.Recovery.EndsWithinAsync(Recovery.UsualTime) && !run.Recovery.IsCompletedSuccessfully)
        {
            await run.DisposeAsync();
            await run.Recovery;
        }

        return run;

        async Task RecoverAsync()
        {
            if (recoversAllJobs)
            {
                await recovery.RecoverAsync(jobs: null, WaitFor.BriefRecoveries, cancel);
            }

            await volumeRecovery.RecoverAndLogAsync(cancel);
        }
    }

    /// <summary>Recovers the jobs, and waits for the recoveries of other processes.</summary>
    /// <param name="wait">Whether to wait for running steps too.</param>
    /// <exception cref="LockedException">Nothing was recovered, and a step is running.</exception>
    public async Task<IReadOnlyList<StepResult>> RecoverAsync(bool wait, CancellationToken cancel)
    {
        await using var run = await TakeAsync(wait, cancel);
        var blockers = await recovery.RecoverAsync(jobs: null, wait ? WaitFor.Steps : WaitFor.Recoveries, cancel);
        if (run.Results.Count == 0 && blockers is [var blocker, ..])
        {
            throw blocker.Refusal();
        }

        return run.Results;
    }

    /// <summary>For a command that only reads. It recovers only if an undo log has entries.</summary>
    /// <param name="jobs">The jobs to recover. Null for all jobs and the volume operations.</param>
    public async Task<IReadOnlyList<StepResult>> RecoverIfKilledAsync(
        IReadOnlyList<string>? jobs, CancellationToken cancel)
    {
        await using var run = undoLogs.HaveEntries() ? await TryTakeAsync(cancel) : null;
        if (run is not null)
        {
            await recovery.RecoverAsync(jobs, WaitFor.BriefRecoveries, cancel);
        }

        if (jobs is null)
        {
            await volumeRecovery.RecoverAndLogAsync(cancel);
        }

        return run?.Results ?? [];
    }

    private async Task<LockedRun> TakeAsync(bool wait, CancellationToken cancel)
    {
        var run = await TryTakeAsync(cancel);
        if (run is null && !wait)
        {
            throw new LockedException(
                $"another vbackup is at work on {settings.SaveDirectory}. Try again later, or pass --wait.");
        }

        if (run is null)
        {
            log.Information("waiting for another vbackup to finish");
        }

        while (run is null)
        {
            await Task.Delay(PollInterval, cancel);
            run = await TryTakeAsync(cancel);
        }

        return run;
    }

    /// <returns>Null while another process has the run lock for itself.</returns>
    private async Task<LockedRun?> TryTakeAsync(CancellationToken cancel)
    {
        var share = await watchdog.RunInSaveDirAsync(
            _ => Task.FromResult(RunLock.TryAcquire(settings, isShared: true)), cancel);
        return share is null ? null : new LockedRun(share, settings, events, history);
    }
}
