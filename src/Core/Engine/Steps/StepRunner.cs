using Serilog;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.Jobs;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Steps;

/// <summary>The work of one step. It records each change in the undo log before making it.</summary>
internal delegate Task<StepSummary> StepWork(StepContext step, UndoLog undoLog);

/// <summary>
/// The one path that every step takes: it does the work, replays the undo log,
/// and turns any ending into a <see cref="StepResult"/>.
/// </summary>
internal sealed class StepRunner(
    StepContextFactory contexts, JobUndoLogs undoLogs, UndoReplay replay, GuardianKeeper guardian, EventBus events,
    SecretMask mask, TimeProvider clock, ILogger log)
{
    /// <summary>Runs and publishes a step of a job. Only the holder of the run lock may call this.</summary>
    /// <param name="frames">The frames that are due.</param>
    /// <param name="shared">Connections that outlast the step.</param>
    public async Task<StepResult> RunAsync(
        StepId id, StepWork work, CancellationToken cancel, IReadOnlyList<Frame>? frames = null,
        Connections? shared = null)
    {
        var step = contexts.Create(id, shared: shared);
        var undoLog = undoLogs.Of(id.Job);
        var started = Announce(id);
        var running = id.Kind == StepKind.Recover
            ? null
            : new RunningStep(id.Job, id.Kind, id.Name, started, OrphanedTools.Mark);
        var result = await ExecuteAsync(id, started, step, undoLog, WorkAsync, afterwards: RemoveRunningStep, cancel);
        return Publish(result with { Frames = [.. (frames ?? []).Select(frame => frame.Identifier)] });

        async Task<StepSummary> WorkAsync(StepContext step, UndoLog undoLog)
        {
            if (running is not null)
            {
                guardian.Protect(id.Kind);

                // The work goes on without this entry,
                // because a full save_dir must not keep backups from being sent away.
                await step.FollowUpAsync(
                    "write the undo log", () => Task.Run(() => undoLog.Record(running), CancellationToken.None));
            }

            return await work(step, undoLog);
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
    /// Does the work, replays the undo log and disposes the context. It publishes nothing, and never throws.
    /// </summary>
    /// <param name="afterwards">
    /// Removes the last of the undo log, once the step's tools and temporary folders are gone.
    /// </param>
    public async Task<StepResult> ExecuteAsync(
        StepId id, DateTimeOffset started, StepContext step, UndoLog undoLog, StepWork work, Action afterwards,
        CancellationToken cancel)
    {
        var timestamp = clock.GetTimestamp();
        StepResult result;
        try
        {
            var summary = await WorkAndUndoAsync(step, undoLog, work, cancel);
            var outcome = step.Warnings.Count > 0 ? Outcome.DoneWithWarnings : Outcome.Done;
            result = id.Ends(outcome, summary.Message, started) with { Bytes = summary.Bytes };
        }
        catch (Exception error)
        {
            result = Failure(id, error, cancel) with { Started = started };
        }

        await step.FollowUpAsync("update the undo log", () => Task.Run(afterwards, CancellationToken.None));
        return Masked(WithFailures(result, step.Failures) with
        {
            Seconds = Math.Round(clock.GetElapsedTime(timestamp).TotalSeconds, 3),
            Downtime = step.Downtime.Total is { } downtime ? Math.Round(downtime.TotalSeconds, 3) : null,
            Warnings = step.Warnings,
        });
    }

    /// <summary>The result of a step that has ended with an error, or was cancelled.</summary>
    public StepResult Failure(StepId id, Exception error, CancellationToken cancel)
    {
        log.Verbose("{Trace:l}", error.ToString());
        return error is OperationCanceledException && cancel.IsCancellationRequested
            ? id.Ends(Outcome.Cancelled, "interrupted", clock.GetUtcNow())
            : id.Ends(Outcome.Failed, BackupException.Explain(error), clock.GetUtcNow());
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

        var text = Words.Some(failures.Distinct());
        return result.IsFailure
            ? result with { Message = $"{result.Message.TrimEnd('.')}; {text}" }
            : result with { Outcome = Outcome.Failed, Message = $"{text} (otherwise done: {result.Message})" };
    }

    private async Task<StepSummary> WorkAndUndoAsync(
        StepContext step, UndoLog undoLog, StepWork work, CancellationToken cancel)
    {
        await using (step)
        {
            try
            {
                var summary = await work(step, undoLog);
                await HealthWait.RunAsync(step, cancel);
                return summary;
            }
            finally
            {
                await replay.ReplayAsync(undoLog, step);
            }
        }
    }

    private StepResult Masked(StepResult result) =>
        result with { Message = mask.Apply(result.Message), Warnings = [.. result.Warnings.Select(mask.Apply)] };
}
