using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Due;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Results;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Reporting.Status;

/// <summary>Reads a job's state and history into a <see cref="JobStatus"/>.</summary>
internal sealed class JobStatusReader(StateStore states, History history, SecretMask mask)
{
    private static readonly TimeSpan RetryAfterError = TimeSpan.FromMinutes(1);

    /// <summary>A job whose file, state or history cannot be read gets a status with that error.</summary>
    public JobStatus Read(JobEntry entry, DateTimeOffset now)
    {
        try
        {
            return entry.Job is { } job
                ? Read(entry, job, now)
                : new JobStatus(entry) { Error = mask.Apply(entry.Error!) };
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            return new JobStatus(entry) { Error = mask.Apply(error.Message), ValidUntil = now + RetryAfterError };
        }
    }

    /// <summary>
    /// A recovery that has left work unfinished, such as a stopped container, outweighs every later result.
    /// </summary>
    private static StepResult? FailedRecovery(Job job, IEnumerable<StepResult> results) =>
        new UndoLog(job.StateDirectory).HasChanges()
        && results.FirstOrDefault(result => result.Step == StepKind.Recover) is { IsFailure: true } recovery
            ? recovery
            : null;

    /// <summary>
    /// When the job's first step is next due, including the retry delay after a failure. Null for a manual job.
    /// </summary>
    private static DateTimeOffset? NextDue(
        JobEntry entry, JobPart part, StepStatus step, IEnumerable<StepResult> results, DateTimeOffset now)
    {
        if (entry.Job!.Manual)
        {
            return null;
        }

        var retryAt = BackOff.Until(new AgendaItem(entry, part.Kind, part), results, now);
        return retryAt is { } time && step.NextDue < time ? entry.Job.Schedule?.NextAfter(time) ?? time : step.NextDue;
    }

    private JobStatus Read(JobEntry entry, Job job, DateTimeOffset now)
    {
        var state = states.Load(job);
        var results = history.Read(job.Name);
        var parts = job.PartsAndDrill.Where(part => !part.Disabled).DefaultIfEmpty(job.Parts.First()).ToList();
        var steps = parts.ConvertAll(part => StepStatus.Of(job, part, state, results, now));
        var nextDue = NextDue(entry, parts[0], steps[0], results, now);
        return new JobStatus(entry)
        {
            Steps = steps,
            Holds = HoldStatus.Of(job, state),
            Worst = FailedRecovery(job, results)
                ?? steps.Select(step => step.LastResult).MaxBy(result => result?.Outcome),
            FailedVerification = history.FailedVerifications(job).FirstOrDefault(),
            Figures = results.FirstOrDefault(
                result => (result.Step, result.Name) == (steps[0].Step, steps[0].Name) && result.Bytes is not null),
            NextDue = nextDue,
            Days = History.WorstByDay(results, now),
            ValidUntil = steps
                .Select(step => step.LastSuccess + job.MaxAge)
                .Append(nextDue)
                .Where(time => time > now)
                .Min(),
        };
    }
}
