using VBackup.Core.Model.Jobs;
using VBackup.Core.Reporting;

namespace VBackup.Core.Planning.Due;

/// <summary>
/// Keeps the service from stopping containers and waking a server on every tick, for a step that keeps failing.
/// </summary>
internal static class BackOff
{
    private const int MostDoublings = 6;

    private static readonly TimeSpan FirstPause = TimeSpan.FromMinutes(15), LongestPause = TimeSpan.FromHours(12);

    /// <summary>
    /// When the step may be tried again, or null if it may be now. Failures from before the last edit of the job file
    /// do not count.
    /// </summary>
    /// <param name="history">The job's results, newest first.</param>
    public static DateTimeOffset? Until(AgendaItem item, IEnumerable<StepResult> history, DateTimeOffset now)
    {
        var failures = history
            .Where(result => (result.Step, result.Name) == (item.Kind, item.Part?.Name))
            .Where(result => result.Outcome is not (Outcome.Skipped or Outcome.Cancelled))
            .TakeWhile(result => result.IsFailure && !WasEditedSince(result.Started, item.Entry, now))
            .Take(MostDoublings + 1)
            .ToList();

        // A skipped slot of the schedule is not made up for, so the step backs off only if the next slot is near.
        if (failures.Count == 0 || item.Entry.Job?.Schedule?.NextAfter(now) - now > LongestPause)
        {
            return null;
        }

        var failedAt = failures[0].Started.AddSeconds(failures[0].Seconds);
        var pause = FirstPause * (1 << (failures.Count - 1));
        var until = failedAt + (pause < LongestPause ? pause : LongestPause);
        return failures[0].Started <= now && now < until ? until : null;
    }

    private static bool WasEditedSince(DateTimeOffset time, JobEntry entry, DateTimeOffset now) =>
        entry.Edited > time && entry.Edited <= now;
}
