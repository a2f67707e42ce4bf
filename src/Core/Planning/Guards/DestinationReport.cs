using System.Collections.Immutable;
using VBackup.Core.Contracts;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Planning.Guards;

/// <summary>What the inspection of a sync's destination has found.</summary>
internal sealed record DestinationReport
{
    /// <summary>
    /// Whether the backups that were found at the destination now count as the job's own, and may age out.
    /// </summary>
    public bool IsAdopted { get; init; }

    /// <summary>The holds that follow from comparing the destination with the job's data.</summary>
    public ImmutableList<Hold> NewHolds { get; init; } = [];

    /// <summary>The times at which the earlier machine made backups that are under suspicion.</summary>
    public ImmutableList<SuspectPeriod> SuspectPeriods { get; init; } = [];

    /// <summary>The files in a mirror. Null for a copy with versions, and for a mirror that was not listed.</summary>
    public IReadOnlyList<StoredFile>? Files { get; init; }

    /// <summary>The backups in a mirror of archives.</summary>
    public IReadOnlyList<RestorePoint> Archives { get; init; } = [];
}
