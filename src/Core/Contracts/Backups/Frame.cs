namespace VBackup.Core.Jobs;

/// <summary>A named interval, such as DAILY.</summary>
public sealed record Frame(string Identifier, TimeSpan Interval)
{
    private static readonly TimeSpan LargestTolerance = TimeSpan.FromMinutes(15);

    /// <summary>
    /// When the frame is next due. That is a little before a full interval has passed, so that a trigger at a fixed
    /// time of day does not just miss the frame and slip a whole day.
    /// </summary>
    internal DateTimeOffset DueAfter(DateTimeOffset lastRun)
    {
        var tolerance = Interval / 100 < LargestTolerance ? Interval / 100 : LargestTolerance;
        return lastRun + Interval - tolerance;
    }

    /// <summary>
    /// The number of the period that a time falls in. Periods are one interval long, in local time: days start at
    /// midnight, and weeks on Monday.
    /// </summary>
    internal long PeriodOf(DateTimeOffset time) => time.LocalDateTime.Ticks / Math.Max(Interval.Ticks, 1);

    /// <summary>
    /// Whether the frame is due. A last run in the future counts as due: the clock was set back, and waiting for that
    /// time could take for ever.
    /// </summary>
    internal bool IsDue(DateTimeOffset? lastRun, DateTimeOffset now) =>
        lastRun is not { } last || last > now || now >= DueAfter(last);
}
