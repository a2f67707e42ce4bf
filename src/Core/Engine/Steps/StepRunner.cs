using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Steps;

/// <summary>The one place where work, however it ends, becomes a <see cref="StepResult"/> and is published.</summary>
internal sealed class StepRunner(Host host)
{
    /// <param name="shared">Connections that outlast the step.</param>
    public async Task<StepResult> RunAsync(
        StepId id, IReadOnlyList<Frame> frames, Func<StepContext, Task<StepSummary>> work, CancellationToken cancel,
        Connections? shared = null)
    {
        var (started, stopwatch) = (host.Clock.GetUtcNow(), host.Clock.GetTimestamp());
        var step = host.NewStep(id, shared: shared);
        host.Events.Publish(new StepStarted(id.Job, id.Kind) { Name = id.Name, Started = started });

        StepResult result;
        string? journal = null;
        try
        {
            await using (step)
            {
                if (host.HoldsRunLock && id.Kind != StepKind.Recover)
                {
                    host.Guard(id.Kind);

                    // The work goes on without this journal, because a full save_dir must not keep backups from being sent away.
                    await step.FollowUpAsync(
                        "write the step's journal", () => Task.FromResult(journal = StepJournal.Begin(host.Settings, id, started)));
                }

                var summary = await work(step);
                var outcome = step.Warnings.Count > 0 ? Outcome.DoneWithWarnings : Outcome.Done;
                result = id.Ends(outcome, summary.Message, started) with { Bytes = summary.Bytes };
            }
        }
        catch (Exception error)
        {
            result = Failure(id, error, cancel) with { Started = started };
        }

        if (journal is not null)
        {
            await step.FollowUpAsync("remove the step's journal", () => Task.Run(() => File.Delete(journal), CancellationToken.None));
        }

        if (step.Failures.Count > 0)
        {
            var failures = Words.Some(step.Failures.Distinct());
            result = result.IsFailure
                ? result with { Message = $"{result.Message.TrimEnd('.')}; {failures}" }
                : result with { Outcome = Outcome.Failed, Message = $"{failures} (otherwise done: {result.Message})" };
        }

        return Finish(result with
        {
            Seconds = Math.Round(host.Clock.GetElapsedTime(stopwatch).TotalSeconds, 3),
            Downtime = step.Downtime is { } downtime ? Math.Round(downtime.TotalSeconds, 3) : null,
            Frames = [.. frames.Select(frame => frame.Identifier)],
            Warnings = step.Warnings,
        });
    }

    public StepResult Failure(StepId id, Exception error, CancellationToken cancel)
    {
        host.Log.Verbose("{Trace:l}", error.ToString());
        return error is OperationCanceledException && cancel.IsCancellationRequested
            ? id.Ends(Outcome.Cancelled, "interrupted", host.Clock.GetUtcNow())
            : id.Ends(Outcome.Failed, BackupException.Explain(error), host.Clock.GetUtcNow());
    }

    public StepResult Finish(StepResult result)
    {
        var masked = result with { Message = host.Mask.Apply(result.Message), Warnings = [.. result.Warnings.Select(host.Mask.Apply)] };
        host.Events.Publish(new StepFinished(masked));
        return masked;
    }
}
