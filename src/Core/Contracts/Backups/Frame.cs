namespace VBackup.Core.Jobs;

/// <summary>A named interval, such as DAILY.</summary>
public sealed record Frame(string Identifier, TimeSpan Interval)
{
    private static readonly TimeSpan LargestTolerance = TimeSpan.FromMinutes(15);

    /// <summary>A little early, so that a trigger at a fixed time of day does not just miss it and slip a whole day.</summary>
    internal DateTimeOffset DueAfter(DateTimeOffset lastRun) =>
        lastRun + Interval - (Interval / 100 < LargestTolerance ? Interval / 100 : LargestTolerance);

    /// <summary>Numbers the stretches of one interval in local time. Days start at midnight, and weeks on Monday.</summary>
    internal long PeriodOf(DateTimeOffset time) => time.LocalDateTime.Ticks / Math.Max(Interval.Ticks, 1);

    /// <summary>A last run in the future means that the clock was set back. Waiting for it could take for ever.</summary>
    internal bool IsDue(DateTimeOffset? lastRun, DateTimeOffset now) => lastRun is not { } last || last > now || now >= DueAfter(last);
}
