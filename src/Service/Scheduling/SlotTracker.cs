using Serilog;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Service.Persistence;

namespace VBackup.Service.Scheduling;

/// <summary>Up to when a job's slots have been served, under which schedule.</summary>
internal sealed record ServedUntil(string Schedule, DateTimeOffset Until);

internal sealed record ServedSlots(int Format, Dictionary<string, ServedUntil> Jobs);

/// <summary>Remembers which slots have been served, so that each is served once, and all that were missed by one catch-up.</summary>
internal sealed class SlotTracker
{
    // A clock that goes back by more was wrong, and waiting for it could take for ever.
    private static readonly TimeSpan LongestSetBack = TimeSpan.FromHours(3);

    private readonly string _file;
    private readonly ILogger _log;
    private readonly Dictionary<string, ServedUntil> _served;

    public SlotTracker(string stateDirectory, ILogger log)
    {
        (_file, _log) = (Path.Join(stateDirectory, ".schedules.json"), log);
        _served = ServiceState.Read(_file, SchedulingJson.Default.ServedSlots, log)?.Jobs ?? [];
    }

    /// <summary>The first slot that has not been served. A schedule that is new or was changed owes none from the past.</summary>
    public DateTimeOffset NextSlot(Job job, DateTimeOffset now)
    {
        lock (_served)
        {
            if (_served.GetValueOrDefault(job.Name) is not { } served || served.Schedule != job.Schedule!.Expression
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
        jobs.ForEach(job => _served[job.Name] = new ServedUntil(job.Schedule!.Expression, until));
        if (jobs.Count > 0)
        {
            ServiceState.Write(_file, new ServedSlots(StateFile.Format, _served), SchedulingJson.Default.ServedSlots, _log);
        }
    }
}
