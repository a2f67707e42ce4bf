using System.Text.Json.Serialization;
using VBackup.Core;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Status;
using VBackup.Core.State.Results;

namespace VBackup.Web.Views;

/// <param name="Outcome">The worst of that day; null if nothing is on record.</param>
internal sealed record Day(DateOnly Date, Outcome? Outcome);

/// <summary>One job as it stands at this moment.</summary>
internal sealed class JobView(JobStatus standing, bool isRunning, SecretMask mask, DateTimeOffset now)
{
    private readonly (Health Health, string Reason) _finding = standing.Assess(now);

    public string Name => standing.Name;

    public Health Status => _finding.Health;

    public Outcome? Result => standing.Result;

    public string Reason => _finding.Reason;

    public bool Running => isRunning;

    public DateTimeOffset? LastSuccess => standing.LastSuccess;

    public DateTimeOffset? NextDue => standing.NextDue;

    public DateTimeOffset? LastProven => standing.LastProven;

    public bool Overdue => standing.Overdue;

    public long? Size => standing.Figures?.Bytes;

    public double? Duration => standing.Figures?.Seconds;

    public double? Downtime => standing.Downtime;

    public IReadOnlyList<StepStatus> Steps => standing.Steps;

    public IReadOnlyList<HoldStatus> Holds => standing.Holds;

    /// <summary>Today comes last.</summary>
    public IEnumerable<Day> Days =>
        from back in Enumerable.Range(0, History.Days).Reverse()
        let date = History.DayOf(now).AddDays(-back)
        select new Day(date, standing.Days.TryGetValue(date, out var outcome) ? outcome : null);

    /// <summary>The time at which the view was made. Pages word other times relative to it.</summary>
    [JsonIgnore]
    public DateTimeOffset Now => now;

    [JsonIgnore]
    public JobStatus Standing => standing;

    /// <summary>Why the service will not run it when it is due.</summary>
    [JsonIgnore]
    public string? Hindrance { get; init; }

    /// <summary>What a step reads, and where it writes.</summary>
    public string Describe(JobPart part)
    {
        var job = standing.Entry.Job!;
        var subjects = part is SyncPart && job.Backup is not null ? "the store" : Words.List(job.Subjects);
        var direction = part is SyncPart { Route.Pulls: true } ? "from" : "to";
        return part is DrillPart
            ? "a trial restore of the newest backup"
            : mask.Apply($"{part.Type}: {subjects} {direction} {job.PlaceOf(part)}");
    }
}
