using System.Collections.Concurrent;
using Serilog;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Locking;

/// <summary>What a recovery waits for, if another process has locked a job.</summary>
internal enum WaitFor
{
    /// <summary>Other recoveries, but no longer than <see cref="Recovery.UsualTime"/>.</summary>
    BriefRecoveries,

    Recoveries,

    /// <summary>Other recoveries, and running steps.</summary>
    Steps,
}

/// <summary>
/// Locks the jobs that have entries in their undo logs and no running step, and replays those logs.
/// It needs no job file, so a broken or deleted one is no obstacle.
/// </summary>
internal sealed class Recovery(
    Settings settings, JobUndoLogs jobLogs, LockTable locks, UndoReplay replay, StepRunner steps, Watchdog watchdog,
    LeftContainers leftContainers, EventBus events, TimeProvider clock, ILogger log)
{
    /// <summary>How long a run waits for the recovery of other jobs, before it goes on beside that.</summary>
    public static readonly TimeSpan UsualTime = TimeSpan.FromSeconds(10);

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(50);

    private readonly ConcurrentDictionary<string, bool> _triedJobs = [];

    /// <summary>
    /// Whether a job was killed in a step, or has changes that this run has not tried to undo yet. Only the holder of
    /// the job's lock can rely on the answer.
    /// </summary>
    public bool IsNeededBy(string job) =>
        (_triedJobs.TryAdd(job, true) && jobLogs.Of(job).HasEntries()) || WasKilled(job);

    /// <summary>Whether a step of a job, which nobody has locked, has left its entry behind.</summary>
    public bool WasKilled(string job) => jobLogs.Of(job).Read<RunningStep>().Count > 0;

    /// <param name="jobs">Null for all jobs.</param>
    /// <param name="cancel">Ends the waits. A replay that has begun goes on, unless it is blocked.</param>
    /// <returns>The steps that kept jobs from being recovered.</returns>
    public async Task<List<Blocker>> RecoverAsync(
        IReadOnlyList<string>? jobs, WaitFor waitFor, CancellationToken cancel)
    {
        var killedBefore = Release3Journals.ReadSteps(settings).ToList();
        await EndToolsAsync(killedBefore, cancel);
        var waiting = jobs?.Select(jobLogs.Of).ToList() ?? jobLogs.WithEntries();
        var patience = waitFor == WaitFor.BriefRecoveries ? new Deadline(UsualTime) : Deadline.Unlimited();
        var blockers = await LockAndRecoverAsync(waiting, clearsLeftovers: true, cancel);
        Release3Journals.DeleteSteps(settings);
        killedBefore.ForEach(ReportKilled);
        foreach (var (undoLog, blocker) in blockers)
        {
            if (blocker.Claim.Kind == ClaimKind.Job && LeftContainers.CanStartBeside(blocker.Holder, undoLog))
            {
                await leftContainers.StartAsync(JobOf(undoLog), undoLog, cancel);
            }
        }

        while (!patience.HasPassed && blockers.Any(blocked => IsAwaited(blocked.Value, waitFor)))
        {
            await Task.Delay(PollInterval, cancel);
            blockers = await LockAndRecoverAsync([.. blockers.Keys], clearsLeftovers: false, cancel);
        }

        return [.. blockers.Values];
    }

    /// <summary>
    /// A command that a recovery's hook has started does not wait, as the two would wait for each other.
    /// </summary>
    public bool IsAwaited(Blocker blocker, WaitFor waitFor) =>
        !blocker.Holder.IsStuck && !HookRunner.IsCalledByRecovery(settings)
        && (waitFor == WaitFor.Steps || blocker.Holder.Step == StepKind.Recover);

    private static string JobOf(UndoLog undoLog) => Path.GetFileName(undoLog.Owner);

    private static List<Claim> ClaimsOf(UndoLog undoLog)
    {
        var hasHooks = undoLog.Read<AfterHooks>().Any(hooks => hooks.Pending.Any(hook => hook.Container is null));
        return
        [
            new Claim(ClaimKind.Job, JobOf(undoLog)),
            .. LeftContainers.ClaimsOf(undoLog),
            .. hasHooks ? [new Claim(ClaimKind.Hooks)] : Array.Empty<Claim>(),
        ];
    }

    private async Task<Dictionary<UndoLog, Blocker>> LockAndRecoverAsync(
        List<UndoLog> undoLogs, bool clearsLeftovers, CancellationToken cancel)
    {
        var blockers = new Dictionary<UndoLog, Blocker>();
        var locked = new Dictionary<UndoLog, HeldLock>();
        try
        {
            foreach (var undoLog in undoLogs.Where(undoLog => undoLog.HasEntries()))
            {
                var attempt = await watchdog.RunInSaveDirAsync(
                    token => locks.TryTakeAsync(HolderFor(undoLog), token), cancel);
                if (attempt.Held is { } held)
                {
                    locked[undoLog] = held;
                }
                else
                {
                    blockers[undoLog] = attempt.Blocker!;
                }
            }

            if (locked.Count > 0 || clearsLeftovers)
            {
                await ReplayAsync(locked, cancel);
            }

            return blockers;
        }
        finally
        {
            foreach (var held in locked.Values)
            {
                held.Dispose();
            }
        }
    }

    private LockHolder HolderFor(UndoLog undoLog)
    {
        List<Claim> claims;
        try
        {
            claims = ClaimsOf(undoLog);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or NewerFormatException)
        {
            // The replay meets the same error, and reports it as the job's result.
            claims = [new Claim(ClaimKind.Job, JobOf(undoLog))];
        }

        return new LockHolder(Guid.NewGuid(), JobOf(undoLog), StepKind.Recover, Name: null, clock.GetUtcNow(), claims);
    }

    /// <summary>
    /// Undoes all jobs side by side, so that no container waits for another job's stage. The hooks wait until all jobs
    /// are undone, and then run one job at a time, because a hook may unmount a disk that another job has to clean.
    /// </summary>
    private async Task ReplayAsync(Dictionary<UndoLog, HeldLock> locked, CancellationToken cancel)
    {
        var killedSteps = locked.Keys.SelectMany(undoLog => undoLog.Read<RunningStep>()).ToList();
        await EndToolsAsync(killedSteps, cancel);
        var allUndone = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        List<Task> undoing = [];
        List<Task> recoveries = [];
        foreach (var (undoLog, held) in locked)
        {
            _triedJobs[JobOf(undoLog)] = true;
            var undone = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            var turnForHooks = Task.WhenAll([allUndone.Task, .. recoveries]);
            var recovering = RecoverJobAsync(undoLog, held, undone, turnForHooks, cancel);
            recoveries.Add(recovering);
            undoing.Add(Task.WhenAny(recovering, undone.Task));
        }

        try
        {
            await Task.WhenAll(undoing);
            var holders = await watchdog.RunInSaveDirAsync(locks.HoldersAsync, cancel);
            await watchdog.RunInSaveDirAsync(() => ClearLeftovers(holders), cancel);
        }
        finally
        {
            allUndone.SetResult();
            await Task.WhenAll(recoveries);
        }

        await watchdog.RunInSaveDirAsync(() => ForgetSteps(locked.Keys), cancel);
        killedSteps.ForEach(ReportKilled);
    }

    private void ClearLeftovers(List<LockHolder> holders)
    {
        Scratch.ClearLeftovers(settings.TemporaryDirectory, settings.SaveDirectory, IsClaimed, log);
        Scratch.ClearLeftovers(settings.StateDirectory, settings.SaveDirectory, IsClaimed, log);

        bool IsClaimed(string folder) =>
            holders.SelectMany(holder => holder.Claims).Any(claim => claim.Name.Split('/').Contains(folder));
    }

    private static void ForgetSteps(IEnumerable<UndoLog> undoLogs)
    {
        foreach (var undoLog in undoLogs)
        {
            undoLog.Clear<RunningStep>();
        }
    }

    /// <summary>A process that still runs may have failed to remove an entry. Its other tools are left alone.</summary>
    private async Task EndToolsAsync(List<RunningStep> killedSteps, CancellationToken cancel)
    {
        var holders = killedSteps.Count > 0 ? await locks.HoldersAsync(cancel) : [];
        var liveMarks = holders.Select(holder => holder.ToolMark).Append(OrphanedTools.Mark);
        foreach (var mark in killedSteps.Select(step => step.ToolMark).Except(liveMarks))
        {
            await OrphanedTools.EndAsync(mark);
        }
    }

    /// <param name="undone">Is set when only the after hooks are left.</param>
    /// <param name="turnForHooks">Ends when the job's after hooks may run.</param>
    private Task RecoverJobAsync(
        UndoLog entries, HeldLock held, TaskCompletionSource undone, Task turnForHooks, CancellationToken cancel)
    {
        var id = new StepId(JobOf(entries), StepKind.Recover);
        return entries.HasChanges()
            ? steps.RunAsync(id, WorkAsync, new StepOptions { Lock = held }, cancel)
            : Task.CompletedTask;

        async Task<StepSummary> WorkAsync(StepContext step, UndoLog undoLog, CancellationToken ignored)
        {
            var report = new UndoReport();
            undoLog.OpenAbandoned(step.Warn);
            await replay.UndoChangesAsync(undoLog, step, report);
            HalfSwappedData.UpdateLink(undoLog, log);
            if (undoLog.Open<AfterHooks>().Count > 0)
            {
                undone.SetResult();
                using (Liveness.ExpectSilence())
                {
                    await turnForHooks;
                }

                await replay.RunAfterHooksAsync(undoLog, step, report);
            }

            return new StepSummary($"{report}");
        }
    }

    private void ReportKilled(RunningStep killed)
    {
        var label = StepId.Label(killed.Step, killed.Name);
        log.Warning(
            "{Job:l} {Step:l} of {Time:l} was killed before it ended", killed.Job, label, Words.Time(killed.Started));
        events.Publish(new StepKilled(
            killed.Id.Ends(Outcome.Cancelled, "killed, or cut off by a power cut", killed.Started)));
    }
}
