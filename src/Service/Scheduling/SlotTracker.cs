using Serilog;
using VBackup.Core.Model.Jobs;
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

    public SlotTracker(string stateDirectory, ILogger log)
    {
        _file = Path.Join(stateDirectory, ".schedules.json");
        _log = log;
        _served = ServiceState.Read(_file, SchedulingJson.Default.ServedSlots, log)?.Jobs ?? [];
    }

    /// <summary>
    /// The job's first slot that has not been served. A new or changed schedule has no slots in the past.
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

            return job.Schedule!.NextAfter(_served[job.Name].Until);
        }
    }

    public bool IsDue(Job job, DateTimeOffset now) => NextSlot(job, now) <= now;

    public void MarkServed(IEnumerable<JobEntry> entries, DateTimeOffset until)
    {
        lock (_served)
        {
            Mark([.. entries.Usable().Where(job => job.Schedule is not null)], until);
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
            var stored = new ServedSlots(StateFile.Format, _served);
            ServiceState.Write(_file, stored, SchedulingJson.Default.ServedSlots, _log);
        }
    }
}
