using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Planning;

namespace VBackup.Core.Reporting;

/// <summary>
/// Something that happened in a run. The console, the history and the reporters all read the same stream of these.
/// </summary>
public abstract record RunEvent
{
    /// <summary>The step's result, if this event reports the end of a step.</summary>
    internal StepResult? StepEnding => (this as StepFinished)?.Result ?? (this as StepKilled)?.Result;
}

public sealed record RunStarted(Operation Operation) : RunEvent;

/// <summary>
/// The first of a job's steps is about to start. A job whose steps are all skipped gets only <see cref="JobFinished"/>.
/// </summary>
public sealed record JobStarted(string Job) : RunEvent;

public sealed record StepStarted(string Job, StepKind Step) : RunEvent
{
    /// <summary>The name of the sync, if the step concerns a named sync.</summary>
    public string? Name { get; init; }

    /// <summary>The start time, equal to <see cref="StepResult.Started"/> in the step's result.</summary>
    internal DateTimeOffset Started { get; init; }
}

/// <summary>A step has made progress. This event is frequent, and is not passed on to reporters.</summary>
internal sealed record StepProgressed(StepId Step, string Activity, long Bytes, long? ExpectedBytes) : RunEvent;

public sealed record StepFinished(StepResult Result) : RunEvent;

/// <summary>
/// A recovery has found that an earlier process was killed in this step. The result does not count towards the current
/// run.
/// </summary>
internal sealed record StepKilled(StepResult Result) : RunEvent;

/// <summary>
/// The watchdog has failed a step. Its <see cref="StepFinished"/> follows once its containers and hooks are seen to.
/// </summary>
internal sealed record StepStalled(StepResult Result) : RunEvent;

/// <summary>
/// A step was skipped in an unattended run, which does not report its skips. Only the run's summary uses this event, to
/// say that a backup was made and then not sent.
/// </summary>
internal sealed record StepPassedOver(StepResult Result) : RunEvent;

public sealed record JobFinished(string Job, Outcome Outcome, SkipCause SkipCause) : RunEvent;

public sealed record RunFinished(bool Cancelled) : RunEvent;
