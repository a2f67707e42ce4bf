using Cronos;

namespace VBackup.Core.Model.Jobs;

/// <summary>The times, or slots, at which the service runs a job: a cron expression in a time zone.</summary>
internal sealed class Schedule
{
    private const int SlotsToJudgeBy = 32;
    private const string EveryFewMinutes = "*/5 * * * *";
    private static readonly TimeSpan LargestClockChange = TimeSpan.FromHours(3);

    private readonly List<CronExpression> _alternatives;
    private readonly TimeZoneInfo _zone;

    private Schedule(string expression, List<CronExpression> alternatives, TimeZoneInfo zone)
    {
        Expression = expression;
        _alternatives = alternatives;
        _zone = zone;
    }

    public string Expression { get; }

    /// <summary>Whether a slot runs only what is due by its frame, rather than making the shortest frame due.</summary>
    public bool WaitsForFrames { get; private init; }

    /// <summary>Parses a cron expression. Null if the expression is invalid or never matches.</summary>
    public static Schedule? Parse(string expression, TimeZoneInfo zone)
    {
        var alternatives = new List<CronExpression>();
        foreach (var text in SplitByDayField(expression))
        {
            if (!CronExpression.TryParse(text, out var cron))
            {
                return null;
            }

            if (cron.GetNextOccurrence(DateTime.UnixEpoch) is not null)
            {
                alternatives.Add(cron);
            }
        }

        return alternatives.Count > 0 ? new Schedule(expression, alternatives, zone) : null;
    }

    /// <summary>
    /// The schedule of a job that runs at another pace than this one is meant for. A slower job keeps these slots, and
    /// so their time of day. A faster job needs more of them.
    /// </summary>
    public Schedule ForOtherInterval(TimeSpan interval)
    {
        var slots = interval >= LongestGap() ? this : Parse(EveryFewMinutes, _zone)!;
        return new Schedule(slots.Expression, slots._alternatives, _zone) { WaitsForFrames = true };
    }

    public DateTimeOffset NextAfter(DateTimeOffset time) =>
        Slots(WallClockAt(time), wall => _alternatives.Min(cron => cron.GetNextOccurrence(wall)))
            .FirstOrDefault(slot => slot > time, DateTimeOffset.MaxValue);

    public DateTimeOffset LatestBy(DateTimeOffset time) =>
        Slots(
            WallClockAt(time) + LargestClockChange, wall => _alternatives.Max(cron => cron.GetPreviousOccurrence(wall)))
            .FirstOrDefault(slot => slot <= time, DateTimeOffset.MinValue);

    /// <summary>The longest wait between two slots, judged by the first slots of an arbitrary year.</summary>
    public TimeSpan LongestGap()
    {
        var slots = new List<DateTime> { DateTime.UnixEpoch };
        while (slots.Count < SlotsToJudgeBy
            && _alternatives.Min(cron => cron.GetNextOccurrence(slots[^1])) is { } next)
        {
            slots.Add(next);
        }

        return slots.Zip(slots.Skip(1), (slot, next) => next - slot).Max();
    }

    /// <summary>
    /// In a crontab, a day matches if its day of the month or its weekday does,
    /// unless one of those fields starts with a star.
    /// Cronos always demands both, so such an expression is split into one for each field.
    /// </summary>
    private static string[] SplitByDayField(string expression)
    {
        var fields = expression.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries);
        if (fields is [var minute, var hour, [not ('*' or '?'), ..] day, var month, [not ('*' or '?'), ..] weekday])
        {
            return [$"{minute} {hour} {day} {month} *", $"{minute} {hour} * {month} {weekday}"];
        }

        return [expression];
    }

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
        var offsetBefore = _zone.GetUtcOffset(wall.AddDays(-1));
        var offsetAfter = _zone.GetUtcOffset(wall.AddDays(1));
        var largerOffset = offsetBefore > offsetAfter ? offsetBefore : offsetAfter;
        var time = new DateTimeOffset(wall) - largerOffset;
        while (WallClockAt(time) < wall)
        {
            time = time.AddMinutes(1);
        }

        return time.ToOffset(_zone.GetUtcOffset(time));
    }
}
