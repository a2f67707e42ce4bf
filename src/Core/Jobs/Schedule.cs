using Cronos;

namespace VBackup.Core.Jobs;

/// <summary>The times, or slots, at which the service runs a job: a cron expression in a time zone.</summary>
internal sealed class Schedule
{
    private static readonly TimeSpan LargestChange = TimeSpan.FromHours(3);

    private readonly CronExpression _cron;
    private readonly TimeZoneInfo _zone;

    private Schedule(string expression, CronExpression cron, TimeZoneInfo zone) => (Expression, _cron, _zone) = (expression, cron, zone);

    public string Expression { get; }

    /// <summary>Null unless it is an expression that has slots.</summary>
    public static Schedule? Parse(string expression, TimeZoneInfo zone) =>
        CronExpression.TryParse(expression, out var cron) && cron.GetNextOccurrence(DateTime.UnixEpoch) is not null
            ? new Schedule(expression, cron, zone)
            : null;

    public DateTimeOffset NextAfter(DateTimeOffset time) =>
        Slots(WallClockAt(time), wall => _cron.GetNextOccurrence(wall)).FirstOrDefault(slot => slot > time, DateTimeOffset.MaxValue);

    public DateTimeOffset LatestBy(DateTimeOffset time) =>
        Slots(WallClockAt(time) + LargestChange, wall => _cron.GetPreviousOccurrence(wall))
            .FirstOrDefault(slot => slot <= time, DateTimeOffset.MinValue);

    // Cronos is given wall-clock times as if they were UTC. Given the zone, it repeats slots in autumn,
    // and relies on .NET's list of skipped hours, which is wrong where winter time is the exception, as in Ireland.
    private DateTime WallClockAt(DateTimeOffset time) => time.UtcDateTime + _zone.GetUtcOffset(time);

    private IEnumerable<DateTimeOffset> Slots(DateTime from, Func<DateTime, DateTime?> step)
    {
        for (var wall = step(from); wall is not null; wall = step(wall.Value))
        {
            yield return FirstReached(wall.Value);
        }
    }

    /// <summary>When the wall clock first shows this time, or jumps past it.</summary>
    private DateTimeOffset FirstReached(DateTime wall)
    {
        var (before, after) = (_zone.GetUtcOffset(wall.AddDays(-1)), _zone.GetUtcOffset(wall.AddDays(1)));
        var time = new DateTimeOffset(wall) - (before > after ? before : after);
        while (WallClockAt(time) < wall)
        {
            time = time.AddMinutes(1);
        }

        return time.ToOffset(_zone.GetUtcOffset(time));
    }
}
