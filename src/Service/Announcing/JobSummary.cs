using System.Text.Json.Serialization;
using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Recovering;
using VBackup.Core.Reporting;
using VBackup.Core.Running;

namespace VBackup.Service.Announcing;

/// <summary>Where a job stands, for dashboards. The figures are those of its backup, or of its first sync if it has none.</summary>
/// <param name="Result">The most severe of its steps' last results, so that a good backup cannot hide a failed sync.</param>
internal sealed record JobSummary(string Job, Outcome? Result, string Reason)
{
    public DateTimeOffset? LastSuccess { get; init; }

    public DateTimeOffset? NextDue { get; init; }

    public bool Overdue { get; init; }

    public long? Size { get; init; }

    public double? Duration { get; init; }

    public double? Downtime { get; init; }

    [JsonIgnore]
    public bool IsBroken { get; init; }

    /// <summary>When the mere passing of time changes it.</summary>
    [JsonIgnore]
    public DateTimeOffset? ValidUntil { get; init; }

    public static JobSummary Of(JobEntry entry, Host host, DateTimeOffset now)
    {
        try
        {
            var summary = Of(entry, entry.Job ?? throw new BackupException(entry.Error!), host, now);
            return summary with { Reason = host.Mask.Apply(summary.Reason) };
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            return new JobSummary(entry.Name, Outcome.Failed, host.Mask.Apply(error.Message)) { IsBroken = true };
        }
    }

    private static JobSummary Of(JobEntry entry, Job job, Host host, DateTimeOffset now)
    {
        var (state, history) = (host.States.Load(job), new History(host.Settings).Read(job.Name));
        var parts = job.PartsAndDrill.Where(part => !part.Disabled).DefaultIfEmpty(job.Parts.First()).ToList();
        var steps = parts.ConvertAll(part => StepStatus.Of(job, part, state, history, now));
        var worst = FailedRecovery(job, history) ?? steps.Select(step => step.LastResult).MaxBy(result => result?.Outcome);
        var figures = history.FirstOrDefault(
            result => (result.Step, result.Name) == (steps[0].Step, steps[0].Name) && result.Bytes is not null);
        var pausedUntil = BackOff.Until(new AgendaItem(entry, parts[0].Kind, parts[0]), history, now);
        var nextDue = job.Manual ? null
            : pausedUntil is { } end && steps[0].NextDue < end ? job.Schedule?.NextAfter(end) ?? end
            : steps[0].NextDue;
        return new JobSummary(job.Name, worst?.Outcome, worst is null ? "no result is on record yet" : Explain(worst))
        {
            LastSuccess = ToTheSecond(steps[0].LastSuccess),
            NextDue = ToTheSecond(nextDue),
            Overdue = steps.Exists(step => step.Overdue),
            Size = figures?.Bytes,
            Duration = figures?.Seconds,
            Downtime = figures is null ? null : figures.Downtime ?? 0,
            ValidUntil = steps.Select(step => step.LastSuccess + job.MaxAge).Append(nextDue).Where(time => time > now).Min(),
        };
    }

    /// <summary>While a container is still down, that is the news, whatever came after it.</summary>
    private static StepResult? FailedRecovery(Job job, IEnumerable<StepResult> history) =>
        Recovery.HasJournal(job.StateDirectory)
        && history.FirstOrDefault(result => result.Step == StepKind.Recover) is { IsFailure: true } recovery
            ? recovery
            : null;

    private static string Explain(StepResult result) =>
        $"{StepId.Label(result.Step, result.Name)}: "
        + (result.Outcome == Outcome.DoneWithWarnings ? Words.Some(result.Warnings) : result.Message);

    private static DateTimeOffset? ToTheSecond(DateTimeOffset? time) =>
        time is { } exact ? DateTimeOffset.FromUnixTimeSeconds(exact.ToUnixTimeSeconds()) : null;
}
