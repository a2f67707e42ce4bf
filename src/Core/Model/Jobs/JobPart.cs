using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Secrets;

namespace VBackup.Core.Model.Jobs;

/// <summary>What the backup, the drill and the syncs of a job have in common.</summary>
internal abstract record JobPart
{
    public abstract StepKind Kind { get; }

    /// <summary>The name of a sync, required if the job has several syncs. Null for other parts.</summary>
    public string? Name { get; init; }

    public bool Disabled { get; init; }

    public string WhyDisabled { get; init; } = "disabled";

    public IReadOnlyList<Configured<ICheck>> Checks { get; init; } = [];

    public Setup Setup { get; init; } = new();

    /// <summary>
    /// The exclude patterns that count from the top of the main source, but may have been meant as absolute paths.
    /// </summary>
    public IReadOnlyList<string> AmbiguousExcludes { get; init; } = [];

    /// <summary>The frames in which the part runs.</summary>
    public abstract IReadOnlyList<Frame> Frames { get; }

    /// <summary>The type of the part's module.</summary>
    public abstract string Type { get; }

    /// <summary>What the part's module can do.</summary>
    public abstract Abilities Abilities { get; }

    /// <summary>The secrets that the part's module needs.</summary>
    public abstract IReadOnlyList<Secret> Secrets { get; }

    /// <summary>Whether the part's module encrypts what it stores.</summary>
    public bool IsEncrypted => Abilities.IsEncrypted;

    /// <summary>The name of the step that verifies this part.</summary>
    public string? VerificationName => Kind == StepKind.Sync ? Name ?? "sync" : null;

    public bool IsNamed(string? name) => Name is not null && Name.Equals(name, StringComparison.OrdinalIgnoreCase);
}

internal sealed record BackupPart : JobPart
{
    public required Configured<IBackupModule> Module { get; init; }

    public required Retention Retention { get; init; }

    public bool Verify { get; init; } = true;

    public override StepKind Kind => StepKind.Backup;

    public override IReadOnlyList<Frame> Frames => [.. Retention.Quotas.Select(quota => quota.Frame)];

    public override string Type => Module.Type;

    public override Abilities Abilities => Module.Abilities;

    public override IReadOnlyList<Secret> Secrets => Module.Secrets;
}

/// <summary>A trial restore of the newest backup.</summary>
internal sealed record DrillPart : JobPart
{
    public required BackupPart Backup { get; init; }

    public required Frame Frame { get; init; }

    /// <summary>A shell command that runs in the restored folder.</summary>
    public string? Command { get; init; }

    public override StepKind Kind => StepKind.Drill;

    public override IReadOnlyList<Frame> Frames => [Frame];

    public override string Type => Backup.Type;

    public override Abilities Abilities => Backup.Abilities;

    public override IReadOnlyList<Secret> Secrets => Backup.Secrets;
}

internal sealed record SyncPart : JobPart
{
    public required Configured<ISyncModule> Module { get; init; }

    public required Frame Frame { get; init; }

    public Configured<IController>? Controller { get; init; }

    public int Retries { get; init; }

    /// <summary>The delay before the first retry. It doubles with each further retry.</summary>
    public TimeSpan RetryDelay { get; init; }

    /// <summary>The most to send, in bytes a second.</summary>
    public long? BandwidthLimit { get; init; }

    /// <summary>Which archives the destination keeps after the store has pruned them.</summary>
    public CalendarRetention? Keep { get; init; }

    /// <summary>
    /// The paths of other jobs' copies within this sync's copy. An empty path means that another job shares the folder
    /// itself.
    /// </summary>
    public IReadOnlyList<string> ForeignPaths { get; init; } = [];

    /// <summary>Why this sync cannot run beside another job's sync. The job's backup still runs.</summary>
    public string? Conflict { get; init; }

    public SyncRoute Route => Module.Instance.Route;

    /// <summary>Whether the destination keeps one state of the files, rather than a version for each sync.</summary>
    public bool IsMirror => Abilities.KeepsIndexedMirror || Route.Sharing == Sharing.Sweeping;

    public override StepKind Kind => StepKind.Sync;

    public override IReadOnlyList<Frame> Frames => [Frame];

    public override string Type => Module.Type;

    public override Abilities Abilities => Module.Abilities;

    public override IReadOnlyList<Secret> Secrets => Module.Secrets;
}
