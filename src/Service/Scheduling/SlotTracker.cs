using Serilog;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Service.Persistence;

namespace VBackup.Service.Scheduling;

/// <summary>The time up to which a job's slots have been served, and the schedule that the job had then.</summary>
internal sealed record ServedUntil(string Schedule, DateTimeOffset Until);

internal sealed record ServedSlots(int Format, Dictionary<string, ServedUntil> Jobs);

/// <summary>
/// Remembers which slots of the schedules have been served.
/// Each slot is served once, and one run makes up for all missed slots.
/// </summary>
internal sealed class SlotTracker
{
    // If the clock is set back by more than this,
    // the stored time was wrong, and waiting for that time could take years.
    private static readonly TimeSpan LongestSetBack = TimeSpan.FromHours(3);

    private readonly string _file;
    private readonly ILogger _log;
    private readonly Dictionary<string, ServedUntil> _served;

    // For each job, up to when its slots are being served by runs that have not ended yet.
    private readonly Dictionary<string, DateTimeOffset> _taken = [];
    private readonly BackgroundWriter _writer = new();

    public SlotTracker(string stateDirectory, ILogger log)
    {
        _file = Path.Join(stateDirectory, ".schedules.json");
        _log = log;
        _served = ServiceState.Read(_file, SchedulingJson.Default.ServedSlots, log)?.Jobs ?? [];
    }

    /// <summary>
    /// The job's first slot that is neither served nor taken. A new or changed schedule has no slots in the past.
    /// </summary>
    public DateTimeOffset NextSlot(Job job, DateTimeOffset now)
    {
        lock (_served)
        {
            if (_served.GetValueOrDefault(job.Name) is not { } served
                || served.Schedule != job.Schedule!.Expression
                || served.Until > now + LongestSetBack)
            {
                Mark([job], now);
            }

            var until = _served[job.Name].Until;
            var isTaken = _taken.TryGetValue(job.Name, out var taken) && taken > until && taken <= now + LongestSetBack;
            return job.Schedule!.NextAfter(isTaken ? taken : until);
        }
    }

    /// <summary>
    /// The jobs that have a slot due. Until <see cref="GiveBack"/>, those slots are no longer due for other runs.
    /// </summary>
    public List<JobEntry> TakeDue(IEnumerable<JobEntry> entries, DateTimeOffset now)
    {
        lock (_served)
        {
            var due = entries
                .Where(entry => entry.Job is { Schedule: not null } job && NextSlot(job, now) <= now)
                .ToList();
            due.ForEach(entry => _taken[entry.Name] = now);
            return due;
        }
    }

    /// <summary>Makes a run's slots due again, unless they were marked as served.</summary>
    /// <param name="takenAt">The time that <see cref="TakeDue"/> was given.</param>
    public void GiveBack(IEnumerable<JobEntry> entries, DateTimeOffset takenAt)
    {
        lock (_served)
        {
            foreach (var entry in entries.Where(entry => _taken.GetValueOrDefault(entry.Name) == takenAt))
            {
                _taken.Remove(entry.Name);
            }
        }
    }

    /// <remarks>A later run may have ended first, and have served later slots.</remarks>
    public void MarkServed(IEnumerable<JobEntry> entries, DateTimeOffset until)
    {
        lock (_served)
        {
            Mark([.. entries.Usable().Where(job => _served[job.Name].Until < until)], until);
        }
    }

    private void Mark(List<Job> jobs, DateTimeOffset until)
    {
        foreach (var job in jobs)
        {
            _served[job.Name] = new ServedUntil(job.Schedule!.Expression, until);
        }

        if (jobs.Count > 0)
        {
            var stored = new ServedSlots(StateFile.Format, new(_served));
            _writer.Write(() => ServiceState.Write(_file, stored, SchedulingJson.Default.ServedSlots, _log));
        }
    }
}
