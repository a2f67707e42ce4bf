namespace VBackup.Core.Planning;

public enum Operation
{
    Run,
    Backup,
    Sync,
    Restore,
}

/// <summary>Which jobs take part, with regard to <c>"manual": true</c>.</summary>
public enum ManualJobs
{
    LeftOut,
    Only,
    Included,
}

/// <summary>What someone asked for, however they asked.</summary>
public sealed record RunRequest(Operation Operation)
{
    public string? JobName { get; init; }

    public ManualJobs Manual { get; init; }

    public bool OverrideDisabled { get; init; }

    /// <summary>Lifts frames, checks and the need for a new backup. It never lifts a guard.</summary>
    public bool Force { get; init; }

    public bool IgnoreFrames { get; init; }

    public bool IgnoreChecks { get; init; }

    /// <summary>The one way past a guard.</summary>
    public bool AcceptChanges { get; init; }
}
