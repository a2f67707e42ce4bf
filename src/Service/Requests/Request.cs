using VBackup.Core.Model.Jobs;

namespace VBackup.Service.Requests;

/// <summary>Work for the service. Equal ones that wait together are done once.</summary>
internal sealed record Request(RunRequest Run)
{
    public bool IsDryRun { get; init; }

    /// <summary>It came from the dashboard or its API, which maintenance does not suspend.</summary>
    public bool IsFromWeb { get; init; }

    /// <summary>Of a tick: whether the jobs without a schedule take part.</summary>
    public bool IncludesUnscheduledJobs { get; init; }
}
