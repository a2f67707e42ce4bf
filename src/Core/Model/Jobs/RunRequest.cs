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

/// <summary>A request to run jobs, whether from the command line, MQTT, the schedule or the dashboard.</summary>
internal sealed record RunRequest(Operation Operation)
{
    /// <summary>As <see cref="From"/>, it stands for the store and each copy that holds backups.</summary>
    public const string AllPlaces = "all";

    public string? JobName { get; init; }

    /// <summary>The places that the service verifies, named as for <c>--from</c>.</summary>
    public string? From { get; init; }

    /// <summary>Leaves out all syncs but those of this name.</summary>
    public string? SyncName { get; init; }

    public ManualJobs Manual { get; init; }

    public bool OverrideDisabled { get; init; }

    /// <summary>
    /// Runs steps regardless of frames, checks and the need for a new backup. It never overrides a guard.
    /// </summary>
    public bool Force { get; init; }

    /// <summary>
    /// Makes the backup's shortest frame and the syncs count as due. Unlike <see cref="Force"/>, it leaves the backups
    /// of longer frames alone. <see cref="AsRunNow"/> sets it.
    /// </summary>
    public bool Now { get; init; }

    public bool IgnoreFrames { get; init; }

    public bool IgnoreChecks { get; init; }

    /// <summary>
    /// Whether the service's timer made the request, rather than a person. Schedules then apply, failing steps back
    /// off, and skips are not reported.
    /// </summary>
    public bool Unattended { get; init; }

    /// <summary>Accepts the changes that the guards have found. This is the only way past a guard.</summary>
    public bool AcceptChanges { get; init; }

    /// <summary>
    /// The request as the dashboard's button "Run now" and <c>--now</c> make it: due at once, whatever the checks say,
    /// and also if the job that it names is a manual one.
    /// </summary>
    public RunRequest AsRunNow() =>
        this with { Now = true, IgnoreChecks = true, Manual = JobName is null ? Manual : ManualJobs.Included };

    /// <summary>
    /// The command that accepts the changes for one step, without overriding the guards of other steps.
    /// </summary>
    public static string Accepting(Job job, JobPart part)
    {
        string[] sync = part.Name is { } name ? ["--to", name] : [];
        var command = new Tool("vbackup")
            .Call([Words.Of(part.Kind), "-n", job.Name, .. sync, "--force", "--accept-changes"]);
        return $"`{command}`";
    }
}
