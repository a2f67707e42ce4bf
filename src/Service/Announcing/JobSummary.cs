using System.Text.Json.Serialization;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Status;

namespace VBackup.Service.Announcing;

/// <summary>A job's status as it is published on the job's MQTT state topic.</summary>
internal sealed record JobSummary(
    string Job, Outcome? Result, string Reason, DateTimeOffset? LastSuccess, DateTimeOffset? NextDue, bool Overdue,
    long? Size, double? Duration, double? Downtime, Health Status, [property: JsonIgnore] bool IsBroken)
{
    public static JobSummary Of(JobStatus job)
    {
        var (health, reason) = job.Assess(job.Time);
        return new JobSummary(
            job.Name,
            job.Result,
            reason,
            ToTheSecond(job.LastSuccess),
            ToTheSecond(job.NextDue),
            job.Overdue,
            job.Figures?.Bytes,
            job.Figures?.Seconds,
            job.Downtime,
            health,
            IsBroken: job.Error is not null);
    }

    private static DateTimeOffset? ToTheSecond(DateTimeOffset? time) =>
        time is { } exact ? DateTimeOffset.FromUnixTimeSeconds(exact.ToUnixTimeSeconds()) : null;
}
