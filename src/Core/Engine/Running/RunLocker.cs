using Serilog;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Reporting;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Results;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Running;

/// <summary>
/// Takes the run lock of <c>save_dir</c>, and first recovers what a killed run has left. That needs only the base file,
/// so a mistake in another file cannot keep containers down.
/// </summary>
internal sealed class RunLocker(
    Settings settings, JobUndoLogs undoLogs, Recovery recovery, EventBus events, History history, ILogger log)
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(250);

    /// <param name="wait">Whether to wait for another run, rather than throw a <see cref="LockedException"/>.</param>
    public async Task<LockedRun> BeginAsync(bool wait, CancellationToken cancel)
    {
        var run = await TakeAsync(wait, () => TryBeginAsync(keepsLock: true, cancel), cancel);
        try
        {
            // A volume operation that shared the lock until a moment ago may have been killed.
            await recovery.RecoverVolumeOperationsAndLogAsync(cancel);
            return run;
        }
        catch
        {
            run.Dispose();
            throw;
        }
    }

    /// <summary>Recovers the jobs, and gives the lock back at once.</summary>
    public async Task<IReadOnlyList<StepResult>> RecoverAsync(bool wait, CancellationToken cancel)
    {
        var run = await TakeAsync(wait, () => TryBeginAsync(keepsLock: false, cancel), cancel);
        return run.Results;
    }

    /// <summary>
    /// For a command that needs no lock. It recovers only if an undo log has entries and the lock is free.
    /// </summary>
    public async Task<IReadOnlyList<StepResult>> RecoverIfKilledAsync(CancellationToken cancel)
    {
        var run = undoLogs.HaveEntries() ? await TryBeginAsync(keepsLock: false, cancel) : null;
        await recovery.RecoverVolumeOperationsAndLogAsync(cancel);
        return run?.Results ?? [];
    }

    /// <summary>Takes the lock so that runs have to wait, while other volume operations may share it.</summary>
    public Task<IDisposable> ShareAsync(bool wait, Action<StepResult> onRecovered, CancellationToken cancel) =>
        TakeAsync(wait, () => TryShareAsync(onRecovered, cancel), cancel);

    private async Task<T> TakeAsync<T>(bool wait, Func<Task<T?>> tryTake, CancellationToken cancel)
        where T : class
    {
        var taken = await tryTake();
        if (taken is not null)
        {
            return taken;
        }

        if (!wait)
        {
            throw RunLock.Taken(settings);
        }

        log.Information("waiting for another vbackup to finish");
        while (taken is null)
        {
            await Task.Delay(PollInterval, cancel);
            taken = await tryTake();
        }

        return taken;
    }

    /// <returns>Null while a run has the lock.</returns>
    private async Task<IDisposable?> TryShareAsync(Action<StepResult> onRecovered, CancellationToken cancel)
    {
        using var turn = await AwaitTurnAsync(cancel);
        var shared = RunLock.TryAcquire(settings, isShared: true);
        if (shared is null || !undoLogs.HaveEntries())
        {
            return shared;
        }

        // A run was killed, and the shared lock would turn its guardian away, so this process has to recover.
        shared.Dispose();
        var recovered = await TryLockAndRecoverAsync(keepsLock: false);
        foreach (var result in recovered?.Results ?? [])
        {
            onRecovered(result);
        }

        return RunLock.TryAcquire(settings, isShared: true);
    }

    /// <returns>Null while another process holds the lock.</returns>
    private async Task<LockedRun?> TryBeginAsync(bool keepsLock, CancellationToken cancel)
    {
        using var turn = await AwaitTurnAsync(cancel);
        return await TryLockAndRecoverAsync(keepsLock);
    }

    private async Task<LockedRun?> TryLockAndRecoverAsync(bool keepsLock)
    {
        if (RunLock.TryAcquire(settings) is not { } runLock)
        {
            return null;
        }

        var run = new LockedRun(runLock, events, history);
        var isKept = false;
        try
        {
            await recovery.RecoverJobsAsync();
            isKept = keepsLock;
            return run;
        }
        finally
        {
            if (!isKept)
            {
                run.Dispose();
            }
        }
    }

    /// <summary>
    /// Waits for any recovery that is under way. A command that a hook of that recovery has started does not wait,
    /// because the two would wait for each other.
    /// </summary>
    private async Task<IDisposable?> AwaitTurnAsync(CancellationToken cancel) =>
        HookRunner.IsCalledByRecovery(settings) ? null : await RunLock.AwaitTurnAsync(settings, cancel);
}
