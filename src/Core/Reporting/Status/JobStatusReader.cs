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
    // Disks fill up and errors pass without any step running.
    private static readonly TimeSpan LongestValidity = TimeSpan.FromMinutes(1);

    /// <summary>A job whose file, state or history cannot be read gets a status with that error.</summary>
    public JobStatus Read(JobEntry entry, DateTimeOffset now) => Read(entry, now, withDays: true);

    /// <summary>Leaves out <see cref="JobStatus.Days"/>, for which a month of results has to be parsed.</summary>
    public JobStatus ReadWithoutDays(JobEntry entry, DateTimeOffset now) => Read(entry, now, withDays: false);

    private JobStatus Read(JobEntry entry, DateTimeOffset now, bool withDays)
    {
        try
        {
            return entry.Job is { } job
                ? Read(entry, job, now, withDays)
                : new JobStatus(entry, now) { Error = mask.Apply(entry.Error!) };
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            return new JobStatus(entry, now) { Error = mask.Apply(error.Message), ValidUntil = now + LongestValidity };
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

    private JobStatus Read(JobEntry entry, Job job, DateTimeOffset now, bool withDays)
    {
        var state = states.Load(job);
        var results = history.Read(job.Name);
        var misses = job.Syncs.Any(sync => sync.Controller is not null) ? history.MissedDevices(job.Name) : [];
        var all = job.PartsAndDrill
            .Select(part => (Part: part, Step: new StepTimeline(entry, part, state, results, misses, now).ToStatus()))
            .ToList();
        var enabled = all.Where(step => !step.Part.Disabled).DefaultIfEmpty(all[0]).ToList();
        var steps = enabled.ConvertAll(step => step.Step);
        var (firstPart, first) = enabled[0];
        var nextDue = NextDue(entry, firstPart, first, results, now);

        // A repository grows only by what has changed, so its last backup says little about the next.
        var neededBytes = firstPart is BackupPart { Abilities.Archives: not null } ? first.Bytes ?? 0 : 0;
        var diskProblem = first.NextDue is null ? null : StoreProbe.FindProblem(job, state, neededBytes);
        return new JobStatus(entry, now)
        {
            AllSteps = all.ConvertAll(step => step.Step),
            Steps = steps,
            Holds = HoldStatus.Of(job, state),
            Worst = FailedRecovery(job, results)
                ?? steps.Select(step => step.LastResult).MaxBy(result => result?.Outcome),
            Verifications = [.. history.LastVerifications(job)],
            DiskProblem = diskProblem is null ? null : mask.Apply(diskProblem),
            ConfigWarnings = [.. entry.Warnings.Select(warning => mask.Apply($"{warning}"))],
            Figures = results.FirstOrDefault(
                result => (result.Step, result.Name) == (first.Step, first.Name) && result.Bytes is not null),
            NextDue = nextDue,
            Days = withDays ? History.WorstByDay(results, now) : [],
            ValidUntil = steps
                .SelectMany(step => new[] { step.OverdueAt, step.LateAt })
                .Concat([nextDue, now + LongestValidity])
                .Where(time => time > now)
                .Min(),
        };
    }
}
