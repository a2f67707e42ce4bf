using VBackup.Core.Jobs;

namespace VBackup.Core.Contracts;

/// <param name="Frames">The frames that are due.</param>
/// <param name="Bare">Whether 2.x would have run the host's tools, whose patterns differ from those in its containers.</param>
public sealed record BackupRequest(
    Store Store, IReadOnlyList<SourceView> Sources, IReadOnlyList<Frame> Frames, Retention Retention, bool Verify, bool Bare,
    DateTimeOffset Time)
{
    /// <summary>Makes the request for a step, which knows whether its tools run without Docker.</summary>
    internal static BackupRequest For(
        StepContext step, Store store, IReadOnlyList<SourceView> sources, IReadOnlyList<Frame> frames, Retention retention, bool verify,
        DateTimeOffset time) => new(store, sources, frames, retention, verify, step.IsBare, time);

    /// <summary>Stops the containers, for the host's own routines, which first do all that does not need that.</summary>
    internal Func<Task> StopContainersAsync { get; init; } = () => Task.CompletedTask;

    /// <summary>The restore points that an <see cref="ISupportsPinning"/> module keeps beside those that retention does.</summary>
    internal IReadOnlyList<string> Pinned { get; init; } = [];

    /// <summary>Whether a backup of that time is under suspicion. It then takes no place from a trusted one.</summary>
    internal Func<DateTimeOffset, bool> IsSuspect { get; init; } = _ => false;

    /// <summary>Whether a hold forbids all pruning.</summary>
    internal bool KeepsAll { get; init; }
}
