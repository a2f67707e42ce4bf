using VBackup.Core.Model.Jobs;

namespace VBackup.Service.Requests;

/// <summary>Work for the service. Equal requests that wait at the same time are run once.</summary>
internal sealed record Request(RunRequest Run)
{
    public bool IsDryRun { get; init; }

    /// <summary>
    /// Whether the request came from the dashboard or its API. Maintenance does not suspend such requests.
    /// </summary>
    public bool IsFromWeb { get; init; }

    /// <summary>Whether a tick of the scheduler also runs the jobs that have no schedule.</summary>
    public bool IncludesUnscheduledJobs { get; init; }
}
