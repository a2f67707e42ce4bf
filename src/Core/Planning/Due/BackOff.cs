using VBackup.Core.Model.Jobs;
using VBackup.Core.Reporting;

namespace VBackup.Core.Planning.Due;

/// <summary>Keeps the service from stopping containers and waking a server on every tick, for a step that keeps failing.</summary>
internal static class BackOff
{
    private const int MostDoublings = 6;

    private static readonly TimeSpan FirstPause = TimeSpan.FromMinutes(15), LongestPause = TimeSpan.FromHours(12);

    /// <summary>When the step may be tried again, or null if it may be now. An edit of its job file starts afresh.</summary>
    /// <param name="history">Newest first.</param>
    public static DateTimeOffset? Until(AgendaItem item, IEnumerable<StepResult> history, DateTimeOffset now)
    {
        var failures = history
            .Where(result => (result.Step, result.Name) == (item.Kind, item.Part?.Name))
            .Where(result => result.Outcome is not (Outcome.Skipped or Outcome.Cancelled))
            .TakeWhile(result => result.IsFailure && !WasEditedSince(result.Started, item.Entry, now))
            .Take(MostDoublings + 1)
            .ToList();

        // A slot that is left out is not made up for, so the next one has to be near.
        if (failures.Count == 0 || item.Entry.Job?.Schedule?.NextAfter(now) - now > LongestPause)
        {
            return null;
        }

        var (failed, pause) = (failures[0].Started.AddSeconds(failures[0].Seconds), FirstPause * (1 << (failures.Count - 1)));
        var until = failed + (pause < LongestPause ? pause : LongestPause);
        return failures[0].Started <= now && now < until ? until : null;
    }

    private static bool WasEditedSince(DateTimeOffset time, JobEntry entry, DateTimeOffset now) =>
        entry.Edited > time && entry.Edited <= now;
}
