using VBackup.Core.Contracts;
using VBackup.Core.Secrets;

namespace VBackup.Core.Jobs;

/// <summary>A validated job: sources, and a backup, a sync or both.</summary>
public sealed record Job
{
    public required string Name { get; init; }

    public bool Disabled { get; init; }

    public bool Manual { get; init; }

    public required IReadOnlyList<Source> Sources { get; init; }

    public required Store Store { get; init; }

    public required string StateDirectory { get; init; }

    public required string SavedataFile { get; init; }

    public TimeSpan? MaxAge { get; init; }

    public bool AllowEmpty { get; init; }

    public BackupPart? Backup { get; init; }

    public SyncPart? Sync { get; init; }

    public IEnumerable<JobPart> Parts => new JobPart?[] { Backup, Sync }.OfType<JobPart>();
}

/// <param name="Name">The folder under which a backup holds this source; empty for a job's only, unnamed source.</param>
/// <param name="Location">An absolute path, or the name of a Docker volume.</param>
public sealed record Source(string Name, string Location)
{
    public bool IsVolume => !Location.StartsWith('/');

    public override string ToString() => IsVolume ? $"volume {Location}" : Location;
}

/// <summary>What the backup and the sync of a job have in common.</summary>
public abstract record JobPart
{
    public abstract StepKind Kind { get; }

    public bool Disabled { get; init; }

    public IReadOnlyList<Configured<ICheck>> Checks { get; init; } = [];

    public Setup Setup { get; init; } = new();

    /// <summary>The frames in which it runs.</summary>
    public abstract IReadOnlyList<Frame> Frames { get; }

    /// <summary>The secrets that its module needs.</summary>
    public abstract IReadOnlyList<Secret> Secrets { get; }
}

public sealed record BackupPart : JobPart
{
    public required Configured<IBackupModule> Module { get; init; }

    public required Retention Retention { get; init; }

    public bool Verify { get; init; } = true;

    public override StepKind Kind => StepKind.Backup;

    public override IReadOnlyList<Frame> Frames => [.. Retention.Quotas.Select(quota => quota.Frame)];

    public override IReadOnlyList<Secret> Secrets => Module.Secrets;
}

public sealed record SyncPart : JobPart
{
    public required Configured<ISyncModule> Module { get; init; }

    public required Frame Frame { get; init; }

    public Configured<IController>? Controller { get; init; }

    /// <summary>Where other jobs' copies lie within this one's; an empty path if one shares the folder itself.</summary>
    public IReadOnlyList<string> ForeignPaths { get; init; } = [];

    public override StepKind Kind => StepKind.Sync;

    public override IReadOnlyList<Frame> Frames => [Frame];

    public override IReadOnlyList<Secret> Secrets => Module.Secrets;
}
