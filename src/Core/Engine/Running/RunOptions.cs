using VBackup.Core.State.Locks;

namespace VBackup.Core.Engine.Running;

/// <summary>How a run gets on with other runs.</summary>
internal sealed record RunOptions
{
    /// <summary>Whether a step waits for the locks of another run. Otherwise its job is left out.</summary>
    public bool Waits { get; init; }

    /// <summary>The queue that all requests of the service share. Null for a command.</summary>
    public StepQueue? Queue { get; init; }

    /// <summary>Is asked before each step. It returns the reason if no further step may start.</summary>
    public Func<string?> WhySuspended { get; init; } = () => null;

    /// <summary>Is called when a step no longer waits, and so may be about to read data.</summary>
    public Action OnBegin { get; init; } = () => { };
}

/// <summary>What a run has left out.</summary>
/// <param name="BusyJobs">For each job that another run had locked, the error that names that run.</param>
/// <param name="IsSuspended">Whether <see cref="RunOptions.WhySuspended"/> kept a step from starting.</param>
internal sealed record RunOmissions(IReadOnlyList<LockedException> BusyJobs, bool IsSuspended = false);
