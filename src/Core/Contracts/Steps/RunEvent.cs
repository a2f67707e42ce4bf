using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Planning;

namespace VBackup.Core.Reporting;

/// <summary>Something that happened in a run. The console, the history and the reporters all read the same stream of these.</summary>
public abstract record RunEvent
{
    /// <summary>The result, if it tells how a step has ended.</summary>
    internal StepResult? StepEnding => (this as StepFinished)?.Result ?? (this as StepKilled)?.Result;
}

public sealed record RunStarted(Operation Operation) : RunEvent;

/// <summary>The first of a job's steps is about to start. A job whose steps are all skipped only finishes.</summary>
public sealed record JobStarted(string Job) : RunEvent;

public sealed record StepStarted(string Job, StepKind Step) : RunEvent
{
    /// <summary>That of the sync, if it has one.</summary>
    public string? Name { get; init; }

    /// <summary>As its result will have it.</summary>
    internal DateTimeOffset Started { get; init; }
}

/// <summary>Frequent, and not passed on to reporters.</summary>
internal sealed record StepProgressed(StepId Step, string Activity, long Bytes, long? ExpectedBytes) : RunEvent;

public sealed record StepFinished(StepResult Result) : RunEvent;

/// <summary>A recovery has found that an earlier process was killed in this step. It is no result of this run.</summary>
internal sealed record StepKilled(StepResult Result) : RunEvent;

/// <summary>A tick keeps its skips to itself. Only its summary has to say that a backup was made and then not sent.</summary>
internal sealed record StepPassedOver(StepResult Result) : RunEvent;

public sealed record JobFinished(string Job, Outcome Outcome, SkipCause SkipCause) : RunEvent;

public sealed record RunFinished(bool Cancelled) : RunEvent;
