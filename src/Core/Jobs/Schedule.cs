using Cronos;

namespace VBackup.Core.Jobs;

/// <summary>The times, or slots, at which the service runs a job: a cron expression in a time zone.</summary>
internal sealed class Schedule
{
    private readonly CronExpression _cron;
    private readonly TimeZoneInfo _zone;

    private Schedule(string expression, CronExpression cron, TimeZoneInfo zone) => (Expression, _cron, _zone) = (expression, cron, zone);

    public string Expression { get; }

    /// <summary>Null unless it is an expression that has slots.</summary>
    public static Schedule? Parse(string expression, TimeZoneInfo zone) =>
        CronExpression.TryParse(expression, out var cron) && cron.GetNextOccurrence(DateTime.UnixEpoch) is not null
            ? new Schedule(expression, cron, zone)
            : null;

    public DateTimeOffset NextAfter(DateTimeOffset time) => _cron.GetNextOccurrence(time, _zone) ?? DateTimeOffset.MaxValue;

    public DateTimeOffset LatestBy(DateTimeOffset time) =>
        _cron.GetPreviousOccurrence(time, _zone, inclusive: true) ?? DateTimeOffset.MinValue;
}
