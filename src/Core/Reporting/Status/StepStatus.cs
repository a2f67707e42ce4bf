using System.Text.Json.Serialization;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Reporting.Status;

/// <summary>Where one step of a job stands.</summary>
/// <param name="LastResult">The step's last result other than a skip.</param>
/// <param name="NextDue">
/// When the step is due by its frames and schedule, which may be in the past. Null if the step is turned off.
/// </param>
/// <param name="Overdue">Whether the last success is older than the job's <c>max_age</c>.</param>
/// <param name="Bytes">The size of the last backup, or what the last sync transferred.</param>
internal sealed record StepStatus(
    string Job,
    StepKind Step,
    string? Name,
    StepResult? LastResult,
    DateTimeOffset? LastSuccess,
    DateTimeOffset? NextDue,
    bool Overdue,
    long? Bytes)
{
    /// <summary>When a drill last restored a backup. Only a backup step has this time.</summary>
    public DateTimeOffset? LastProven { get; init; }

    /// <summary>
    /// When the step will have been due for a whole interval. Null where a check, a person or <c>max_age</c> says how
    /// long is too long.
    /// </summary>
    [JsonIgnore]
    public DateTimeOffset? LateAt { get; init; }

    /// <param name="history">The job's results, newest first.</param>
    public static StepStatus Of(
        Job job, JobPart part, JobState state, IEnumerable<StepResult> history, DateTimeOffset now)
    {
        var results = history.Where(
            result => (result.Step, result.Name) == (part.Kind, part.Name) && result.Outcome != Outcome.Skipped);
        var lastSuccess = state.LastSuccess(part);
        var frames = job.Disabled || part.Disabled ? [] : part.Frames;
        var nextDue = frames.Min(DateTimeOffset? (frame) => DueTime(job, frame, state.LastRun(part, frame), now));
        var overdue = nextDue is not null && part is not DrillPart
            && job.MaxAge is { } maxAge && (lastSuccess is null || now - lastSuccess > maxAge);
        return new StepStatus(
            job.Name, part.Kind, part.Name,
            results.FirstOrDefault(),
            lastSuccess,
            nextDue,
            overdue,
            results.FirstOrDefault(result => result.Bytes is not null)?.Bytes)
        {
            LastProven = part is BackupPart ? state.LastProven : null,
            LateAt = frames.Count > 0 && lastSuccess is { } last ? LateTime(job, part, state, last) : null,
        };
    }

    private static DateTimeOffset? LateTime(Job job, JobPart part, JobState state, DateTimeOffset lastSuccess)
    {
        var followsBackup = part is SyncPart && job.Backup is not null;
        if (job.Manual || job.MaxAge is not null || part is DrillPart || part.Checks.Count > 0
            || (followsBackup && !state.HasUnsentBackup((SyncPart)part)))
        {
            return null;
        }

        JobPart[] pacingParts = followsBackup ? [part, job.Backup!] : [part];
        var interval = pacingParts.Max(step => step.Frames.Min(TimeSpan? (frame) => frame.Interval))!.Value;
        var due = job.Schedule?.NextAfter(lastSuccess + interval) ?? lastSuccess + interval;
        return DateTimeOffset.MaxValue - due > interval ? due + interval : null;
    }

    private static DateTimeOffset DueTime(Job job, Frame frame, DateTimeOffset? lastRun, DateTimeOffset now)
    {
        var byFrame = lastRun is { } last && last <= now ? frame.DueAfter(last) : now;
        return job.Schedule?.NextAfter(job.IsDueAtEachSlot(frame) || byFrame < now ? now : byFrame) ?? byFrame;
    }
}
