using System.Text.Json.Serialization;
using VBackup.Core;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Status;
using VBackup.Core.State.Results;

namespace VBackup.Web.Views;

/// <param name="Outcome">The worst outcome of the day. Null if no result is on record.</param>
internal sealed record DayOutcome(DateOnly Date, Outcome? Outcome);

/// <summary>A job's status at one moment, as the API and the pages show it.</summary>
internal sealed class JobView(JobStatus status, bool isRunning, SecretMask mask, DateTimeOffset now)
{
    private readonly (Health Health, string Reason) _assessment = status.Assess(now);

    public string Name => status.Name;

    public Health Status => _assessment.Health;

    public Outcome? Result => status.Result;

    public string Reason => _assessment.Reason;

    public bool Running => isRunning;

    public DateTimeOffset? LastSuccess => status.LastSuccess;

    public DateTimeOffset? NextDue => status.NextDue;

    public DateTimeOffset? LastProven => status.LastProven;

    public bool Overdue => status.Overdue;

    public long? Size => status.Figures?.Bytes;

    public double? Duration => status.Figures?.Seconds;

    public double? Downtime => status.Downtime;

    public IReadOnlyList<StepStatus> Steps => status.Steps;

    public IReadOnlyList<HoldStatus> Holds => status.Holds;

    /// <summary>The outcomes of the last days, ending with today.</summary>
    public IEnumerable<DayOutcome> Days =>
        from back in Enumerable.Range(0, History.Days).Reverse()
        let date = History.DayOf(now).AddDays(-back)
        select new DayOutcome(date, status.Days.TryGetValue(date, out var outcome) ? outcome : null);

    /// <summary>The time at which the view was made. Pages word other times relative to it.</summary>
    [JsonIgnore]
    public DateTimeOffset Now => now;

    [JsonIgnore]
    public JobStatus JobStatus => status;

    /// <summary>Why the service will not run the job when it is due. Null if the service will.</summary>
    [JsonIgnore]
    public string? WhyNotAutomatic { get; init; }

    /// <summary>Says what a step reads, and where the step writes.</summary>
    public string Describe(JobPart part)
    {
        if (part is DrillPart)
        {
            return "a trial restore of the newest backup";
        }

        var job = status.Entry.Job!;
        var subjects = part is SyncPart && job.Backup is not null ? "the store" : Words.List(job.Subjects);
        var direction = part is SyncPart { Route.Pulls: true } ? "from" : "to";
        return mask.Apply($"{part.Type}: {subjects} {direction} {job.PlaceOf(part)}");
    }
}
