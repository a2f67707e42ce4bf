using VBackup.Core.Contracts;

namespace VBackup.Core.Jobs;

/// <summary>A validated job: sources, and a backup, syncs or both.</summary>
internal sealed record Job
{
    public required string Name { get; init; }

    public bool Disabled { get; init; }

    public bool Manual { get; init; }

    public required IReadOnlyList<Source> Sources { get; init; }

    public required Store Store { get; init; }

    public required string StateDirectory { get; init; }

    public required string SavedataFile { get; init; }

    public Schedule? Schedule { get; init; }

    public TimeSpan? MaxAge { get; init; }

    public bool AllowEmpty { get; init; }

    public BackupPart? Backup { get; init; }

    public DrillPart? Drill { get; init; }

    public IReadOnlyList<SyncPart> Syncs { get; init; } = [];

    /// <summary>Those that hold restore points.</summary>
    public IEnumerable<JobPart> Parts => Backup is null ? Syncs : Syncs.Prepend<JobPart>(Backup);

    public IEnumerable<JobPart> PartsAndDrill => Drill is null ? Parts : Parts.Append(Drill);

    /// <summary>
    /// A schedule takes the place of the job's shortest frame. By its interval, that frame would miss the slot that follows
    /// a day of 23 hours or a catch-up.
    /// </summary>
    public bool IsDueAtEachSlot(Frame frame) =>
        frame.Interval <= (Backup?.Frames ?? Syncs.Select(sync => sync.Frame)).Min(TimeSpan? (own) => own.Interval);

    /// <summary>Where a part keeps its restore points: the store's folder, or the remote place.</summary>
    public string PlaceOf(JobPart part) => part is SyncPart sync ? sync.Route.Remote : Store.Directory;
}

/// <param name="Name">The folder under which a backup holds this source; empty for a job's only, unnamed source.</param>
/// <param name="Location">An absolute path, or the name of a Docker volume.</param>
internal sealed record Source(string Name, string Location)
{
    public bool IsVolume => !Location.StartsWith('/');

    public override string ToString() => IsVolume ? $"volume {Location}" : Location;
}
