using VBackup.Core.Jobs;

namespace VBackup.Core.Contracts;

/// <param name="Frames">The frames that are due.</param>
/// <param name="Bare">
/// Whether 2.x would have run the host's tools, whose patterns differ from those in its containers.
/// </param>
public sealed record BackupRequest(
    Store Store, IReadOnlyList<SourceView> Sources, IReadOnlyList<Frame> Frames, Retention Retention,
    bool Verify, bool Bare, DateTimeOffset Time)
{
    /// <summary>Makes the request for a step, which knows whether its tools run without Docker.</summary>
    internal static BackupRequest For(
        StepContext step, Store store, IReadOnlyList<SourceView> sources, IReadOnlyList<Frame> frames,
        Retention retention, bool verify, DateTimeOffset time) =>
        new(store, sources, frames, retention, verify, step.IsBare, time);

    /// <summary>Stops the containers. Built-in modules call this after doing all that does not need the stop.</summary>
    internal Func<Task> StopContainersAsync { get; init; } = () => Task.CompletedTask;

    /// <summary>
    /// The restore points that an <see cref="ISupportsPinning"/> module keeps in addition to those that retention
    /// keeps.
    /// </summary>
    internal IReadOnlyList<string> Pinned { get; init; } = [];

    /// <summary>
    /// Whether a backup made at the given time is under suspicion. Such a backup never pushes out a trusted backup.
    /// </summary>
    internal Func<DateTimeOffset, bool> IsSuspect { get; init; } = _ => false;

    /// <summary>Whether a hold forbids all pruning.</summary>
    internal bool KeepsAll { get; init; }

    /// <summary>Whether the guards have just found backups in the store, so that it must not be created anew.</summary>
    internal bool ExpectsStore { get; init; }
}
