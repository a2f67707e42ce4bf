using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Secrets;

namespace VBackup.Core.Model.Jobs;

/// <summary>What the backup, the drill and the syncs of a job have in common.</summary>
internal abstract record JobPart
{
    public abstract StepKind Kind { get; }

    /// <summary>Only a sync has one, and must if the job has several.</summary>
    public string? Name { get; init; }

    public bool Disabled { get; init; }

    public string WhyDisabled { get; init; } = "disabled";

    public IReadOnlyList<Configured<ICheck>> Checks { get; init; } = [];

    public Setup Setup { get; init; } = new();

    /// <summary>The exclude patterns that count from the top of the main source, but may have been meant as absolute paths.</summary>
    public IReadOnlyList<string> AmbiguousExcludes { get; init; } = [];

    /// <summary>The frames in which it runs.</summary>
    public abstract IReadOnlyList<Frame> Frames { get; }

    /// <summary>That of its module.</summary>
    public abstract string Type { get; }

    /// <summary>What the part's module can do.</summary>
    public abstract Abilities Abilities { get; }

    /// <summary>The secrets that its module needs.</summary>
    public abstract IReadOnlyList<Secret> Secrets { get; }

    /// <summary>Whether its module encrypts what it stores.</summary>
    public bool IsEncrypted => Abilities.IsEncrypted;

    /// <summary>The name of a step that verifies it.</summary>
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

    /// <summary>For a shell, in the folder that was restored.</summary>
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

    /// <summary>Before the first retry. It doubles with each further one.</summary>
    public TimeSpan RetryDelay { get; init; }

    /// <summary>In bytes a second.</summary>
    public long? BandwidthLimit { get; init; }

    /// <summary>Which archives the destination keeps after the store has pruned them.</summary>
    public CalendarRetention? Keep { get; init; }

    /// <summary>Where other jobs' copies lie within this one's; an empty path if one shares the folder itself.</summary>
    public IReadOnlyList<string> ForeignPaths { get; init; } = [];

    /// <summary>Why it cannot run beside another job's sync. The job's backup still does.</summary>
    public string? Conflict { get; init; }

    public SyncRoute Route => Module.Instance.Route;

    /// <summary>Whether its destination holds one state of the files, rather than a version for each sync.</summary>
    public bool IsMirror => Abilities.KeepsIndexedMirror || Route.Sharing == Sharing.Sweeping;

    public override StepKind Kind => StepKind.Sync;

    public override IReadOnlyList<Frame> Frames => [Frame];

    public override string Type => Module.Type;

    public override Abilities Abilities => Module.Abilities;

    public override IReadOnlyList<Secret> Secrets => Module.Secrets;
}
