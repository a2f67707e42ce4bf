using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Reporting;

namespace VBackup.Core.Running;

/// <summary>The one place where work, however it ends, becomes a <see cref="StepResult"/> and is published.</summary>
internal sealed class StepRunner(Host host)
{
    public async Task<StepResult> RunAsync(
        string job, StepKind kind, IReadOnlyList<Frame> frames, Func<StepContext, Task<StepSummary>> work, CancellationToken cancel)
    {
        var (started, stopwatch) = (host.Clock.GetUtcNow(), host.Clock.GetTimestamp());
        var step = host.NewStep(job, kind);
        host.Events.Publish(new StepStarted(job, kind));

        StepResult result;
        try
        {
            using (step.Scratch)
            {
                var summary = await work(step);
                var outcome = step.Warnings.Count > 0 ? Outcome.DoneWithWarnings : Outcome.Done;
                result = new StepResult(job, kind, outcome, summary.Message, started) { Bytes = summary.Bytes };
            }
        }
        catch (Exception error)
        {
            result = Failure(job, kind, error, cancel) with { Started = started };
        }

        if (step.Failures.Count > 0)
        {
            var failures = string.Join("; ", step.Failures);
            result = result.IsFailure
                ? result with { Message = $"{result.Message}; {failures}" }
                : result with { Outcome = Outcome.Failed, Message = $"{failures} (otherwise done: {result.Message})" };
        }

        return Finish(result with
        {
            Seconds = Math.Round(host.Clock.GetElapsedTime(stopwatch).TotalSeconds, 3),
            Frames = [.. frames.Select(frame => frame.Identifier)],
            Warnings = step.Warnings,
        });
    }

    public StepResult Failure(string job, StepKind kind, Exception error, CancellationToken cancel)
    {
        host.Log.Verbose("{Trace:l}", error.ToString());
        return error is OperationCanceledException && cancel.IsCancellationRequested
            ? new StepResult(job, kind, Outcome.Cancelled, "interrupted", host.Clock.GetUtcNow())
            : new StepResult(job, kind, Outcome.Failed, BackupException.Explain(error), host.Clock.GetUtcNow());
    }

    public StepResult Finish(StepResult result)
    {
        var masked = result with { Message = host.Mask.Apply(result.Message), Warnings = [.. result.Warnings.Select(host.Mask.Apply)] };
        host.Events.Publish(new StepFinished(masked));
        return masked;
    }
}
