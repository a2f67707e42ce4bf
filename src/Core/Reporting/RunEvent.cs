using VBackup.Core.Jobs;
using VBackup.Core.Planning;

namespace VBackup.Core.Reporting;

/// <summary>Something that happened in a run. The console, the history and the reporters all read the same stream of these.</summary>
public abstract record RunEvent;

public sealed record RunStarted(Operation Operation) : RunEvent;

/// <summary>The first of a job's steps is about to start. A job whose steps are all skipped only finishes.</summary>
public sealed record JobStarted(string Job) : RunEvent;

public sealed record StepStarted(string Job, StepKind Step) : RunEvent
{
    /// <summary>That of the sync, if it has one.</summary>
    public string? Name { get; init; }
}

/// <summary>Frequent, and not passed on to reporters.</summary>
internal sealed record StepProgressed(StepId Step, string Activity, long Bytes, long? ExpectedBytes) : RunEvent;

public sealed record StepFinished(StepResult Result) : RunEvent;

public sealed record JobFinished(string Job, Outcome Outcome, SkipCause SkipCause) : RunEvent;

public sealed record RunFinished(bool Cancelled) : RunEvent;
