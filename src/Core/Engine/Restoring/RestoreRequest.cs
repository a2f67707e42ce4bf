using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;

namespace VBackup.Core.Engine.Restoring;

/// <param name="Origin">The backup, for its store, or the sync whose copy is used.</param>
internal sealed record RestoreRequest(Job Job, JobPart Origin, RestorePoint Point)
{
    /// <summary>Whether the point was chosen only because it is the newest of several, and not by the user.</summary>
    public bool IsJustLatest { get; init; }

    /// <summary>The newer backup that was passed over, because it is damaged or under suspicion.</summary>
    public RestorePoint? PassedOver { get; init; }

    /// <summary>A directory to restore into instead of the job's sources.</summary>
    public string? RestoreTo { get; init; }

    /// <summary>Only these paths of the backup; none means all of it.</summary>
    public IReadOnlyList<string> Paths { get; init; } = [];

    /// <summary>Leaves in place what the backup does not have.</summary>
    public bool Merge { get; init; }

    /// <summary>Whether the restore is only planned. No device is woken in that case.</summary>
    public bool IsDryRun { get; init; }

    /// <summary>Whether the restore may replace data, and so is refused if the copy is incomplete.</summary>
    public bool NeedsWholeCopy => RestoreTo is null || Merge;
}
