using Serilog;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Steps;

/// <summary>The work of one step. It records each change in the undo log before making it.</summary>
internal delegate Task<StepSummary> StepWork(StepContext step, UndoLog undoLog, CancellationToken cancel);

/// <summary>
/// The one path that every step takes: it does the work, replays the undo log,
/// and turns any ending into a <see cref="StepResult"/>.
/// </summary>
internal sealed class StepRunner(
    StepContextFactory contexts, JobUndoLogs undoLogs, UndoReplay replay, GuardianKeeper guardian, Watchdog watchdog,
    EventBus events, SecretMask mask, TimeProvider clock, ILogger log)
{
    private static readonly TimeSpan TimeToWrite = TimeSpan.FromSeconds(2);

    /// <summary>Runs and publishes a step of a job, under the watchdog. The caller has locked the job.</summary>
    public async Task<StepResult> RunAsync(StepId id, StepWork work, StepOptions options, CancellationToken cancel)
    {
        var step = contexts.Create(id, shared: options.Connections);
        step.Liveness = options.Liveness;
        var undoLog = undoLogs.Of(id.Job);
        var started = Announce(id);
        var running = id.Kind == StepKind.Recover
            ? null
            : new RunningStep(id.Job, id.Kind, id.Name, started, OrphanedTools.Mark);
        var removal = new Lazy<Task>(() => undoLog.Writer.Post(RemoveRunningStep));
        var result = await ResultOfAsync(id, started, step, WatchAsync, cancel);
        return Publish(result with { Frames = [.. options.Frames.Select(frame => frame.Identifier)] });

        async Task<StepSummary> WatchAsync()
        {
            try
            {
                return await watchdog.RunAsync(
                    token => WorkAndUndoAsync(step, undoLog, WorkAsync, () => removal.Value, token),
                    options.Liveness,
                    cancel);
            }
            catch (StallException stall)
            {
                AlertIfStalled(stall, Failure(id, stall, cancel) with { Started = started });
                if (stall.BlockedWork is { } blocked)
                {
                    await AbandonAsync(id, step, undoLog, options, removal.Value, blocked, cancel);
                }

                throw;
            }
        }

        async Task<StepSummary> WorkAsync(StepContext step, UndoLog undoLog, CancellationToken token)
        {
            if (running is not null)
            {
                guardian.Protect(id.Kind);

                // The work goes on without this entry,
                // because a full save_dir must not keep backups from being sent away.
                await step.FollowUpAsync(
                    "write the undo log", () => undoLog.Writer.Post(() => undoLog.Record(running)));
            }

            return await work(step, undoLog, token);
        }

        void RemoveRunningStep()
        {
            if (running is not null)
            {
                undoLog.Remove(running);
            }
        }
    }

    /// <summary>Publishes that a step begins.</summary>
    /// <returns>The time at which it begins.</returns>
    public DateTimeOffset Announce(StepId id)
    {
        var started = clock.GetUtcNow();
        events.Publish(new StepStarted(id.Job, id.Kind) { Name = id.Name, Started = started });
        return started;
    }

    /// <summary>
    /// Does the work of a volume operation, replays the undo log and disposes the context. It publishes nothing, and
    /// never throws. There is no watchdog, because the work may wait for the other end of the user's pipe.
    /// </summary>
    /// <param name="afterwards">
    /// Removes the last of the undo log, once the step's tools and temporary folders are gone.
    /// </param>
    public Task<StepResult> ExecuteAsync(
        StepId id, DateTimeOffset started, StepContext step, UndoLog undoLog, StepWork work, Action afterwards,
        CancellationToken cancel) =>
        ResultOfAsync(
            id, started, step,
            () => WorkAndUndoAsync(step, undoLog, work, () => undoLog.Writer.Post(afterwards), cancel), cancel);

    /// <summary>The result of a step that has ended with an error, or was cancelled.</summary>
    public StepResult Failure(StepId id, Exception error, CancellationToken cancel)
    {
        log.Verbose("{Trace:l}", error.ToString());
        return error switch
        {
            OperationCanceledException when cancel.IsCancellationRequested =>
                id.Ends(Outcome.Cancelled, "interrupted", clock.GetUtcNow()),
            StallException { IsCancellation: true } => id.Ends(Outcome.Cancelled, error.Message, clock.GetUtcNow()),
            UnreachedException => id.Ends(Outcome.Failed, error.Message, clock.GetUtcNow()) with { IsUnreached = true },
            _ => id.Ends(Outcome.Failed, BackupException.Explain(error), clock.GetUtcNow()),
        };
    }

    /// <summary>
    /// Tells the notifiers of a stall at once, as all that follows it may be held up by the same disk.
    /// </summary>
    public void AlertIfStalled(Exception error, StepResult failure)
    {
        if (error is StallException)
        {
            events.Publish(new StepStalled(Masked(failure)));
        }
    }

    /// <returns>The result as it was published, without any secret.</returns>
    public StepResult Publish(StepResult result)
    {
        var masked = Masked(result);
        events.Publish(new StepFinished(masked));
        return masked;
    }

    private static StepResult WithFailures(StepResult result, IReadOnlyList<string> failures)
    {
        if (failures.Count == 0)
        {
            return result;
        }

        var text = Words.Some(failures.Distinct().Select(failure => failure.TrimEnd('.')));
        return result.IsFailure
            ? result with { Message = $"{result.Message.TrimEnd('.')}; {text}" }
            : result with { Outcome = Outcome.Failed, Message = $"{text} (otherwise done: {result.Message})" };
    }

    private async Task<StepResult> ResultOfAsync(
        StepId id, DateTimeOffset started, StepContext step, Func<Task<StepSummary>> work, CancellationToken cancel)
    {
        var timestamp = clock.GetTimestamp();
        StepResult result;
        try
        {
            var summary = await work();
            var outcome = step.Warnings.Count > 0 ? Outcome.DoneWithWarnings : Outcome.Done;
            result = id.Ends(outcome, summary.Message, started) with { Bytes = summary.Bytes };
        }
        catch (Exception error)
        {
            result = Failure(id, error, cancel) with { Started = started };
        }

        return Masked(WithFailures(result, step.Failures) with
        {
            Seconds = Math.Round(clock.GetElapsedTime(timestamp).TotalSeconds, 3),
            Downtime = step.Downtime.Total is { } downtime ? Math.Round(downtime.TotalSeconds, 3) : null,
            Warnings = step.Warnings,
        });
    }

    private async Task<StepSummary> WorkAndUndoAsync(
        StepContext step, UndoLog undoLog, StepWork work, Func<Task> afterwards, CancellationToken cancel)
    {
        try
        {
            await using (step)
            {
                try
                {
                    var summary = await work(step, undoLog, cancel);
                    await HealthWait.RunAsync(step, cancel);
                    return summary;
                }
                finally
                {
                    await replay.ReplayAsync(undoLog, step);
                }
            }
        }
        finally
        {
            await step.FollowUpAsync("update the undo log", afterwards);
        }
    }

    /// <summary>
    /// Brings back the services of a step that is blocked. The step keeps the locks on what it may still write to, and
    /// undoes its other changes itself if it wakes up.
    /// </summary>
    /// <param name="removal">The removal of the step's own entry from the undo log.</param>
    private async Task AbandonAsync(
        StepId id, StepContext step, UndoLog undoLog, StepOptions options, Task removal, Task blockedWork,
        CancellationToken cancel)
    {
        var areServicesBack = false;
        try
        {
            areServicesBack = await watchdog.RunAsync(
                _ => replay.BringBackServicesAsync(undoLog, step), new Liveness(), cancel);
        }
        catch (StallException stall)
        {
            step.Fail("an after hook is blocked too");
            blockedWork = Task.WhenAll(blockedWork, stall.BlockedWork ?? Task.CompletedTask);
        }

        // A destination may hang for days. The job's backups go on meanwhile, if the step has nothing left to undo.
        var freesJob = id.Kind is StepKind.Sync or StepKind.Verify
            && await removal.EndsWithinAsync(TimeToWrite)
            && undoLog.Open<UndoEntry>() is [];
        if (freesJob)
        {
            options.Liveness.CloseState();
        }

        options.Lock?.KeepUntil(blockedWork, claim => claim.Kind switch
        {
            ClaimKind.Job => !freesJob,
            ClaimKind.Folder or ClaimKind.Destination => !claim.IsShared,
            _ => !areServicesBack,
        });
    }

    private StepResult Masked(StepResult result) =>
        result with { Message = mask.Apply(result.Message), Warnings = [.. result.Warnings.Select(mask.Apply)] };
}
