using VBackup.Core.Planning;
using VBackup.Core.Tools;

namespace VBackup.Core.Model.Jobs;

/// <summary>Which jobs take part, with regard to <c>"manual": true</c>.</summary>
internal enum ManualJobs
{
    LeftOut,
    Only,
    Included,
}

/// <summary>What someone asked for, however they asked.</summary>
internal sealed record RunRequest(Operation Operation)
{
    public string? JobName { get; init; }

    /// <summary>Leaves out all syncs but those of this name.</summary>
    public string? SyncName { get; init; }

    public ManualJobs Manual { get; init; }

    public bool OverrideDisabled { get; init; }

    /// <summary>Lifts frames, checks and the need for a new backup. It never lifts a guard.</summary>
    public bool Force { get; init; }

    /// <summary>The backup's shortest frame and the syncs count as due. Unlike force, it spares the history in longer frames.</summary>
    public bool Now { get; init; }

    public bool IgnoreFrames { get; init; }

    public bool IgnoreChecks { get; init; }

    /// <summary>The service's clock asked, and no person: schedules count, failing steps back off, and skips go unsaid.</summary>
    public bool Unattended { get; init; }

    /// <summary>The one way past a guard.</summary>
    public bool AcceptChanges { get; init; }

    /// <summary>The command that accepts changes for one step, and so lifts no guard of any other.</summary>
    public static string Accepting(Job job, JobPart part)
    {
        string[] sync = part.Name is { } name ? ["--to", name] : [];
        return $"`{new Tool("vbackup").Call([Words.Of(part.Kind), "-n", job.Name, .. sync, "--force", "--accept-changes"])}`";
    }
}
