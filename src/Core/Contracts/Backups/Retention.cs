using System.Globalization;
using VBackup.Core.Configuration;

namespace VBackup.Core.Jobs;

/// <summary>Which archives a job keeps: by the amount of each frame or, if given, by the calendar.</summary>
/// <param name="Quotas">The frames that are turned on. Archives of any other frame are never pruned.</param>
public sealed record Retention(IReadOnlyList<FrameQuota> Quotas, CalendarRetention? Calendar)
{
    /// <summary>The archives that retention no longer keeps.</summary>
    /// <param name="justMade">The backup that has just been verified. It stays whatever the clock says.</param>
    public IReadOnlyList<DatedArchive> Expired(IEnumerable<DatedArchive> archives, string justMade)
    {
        List<DatedArchive> candidates =
        [
            .. archives.Where(archive => Quotas.Any(quota => quota.Frame.Identifier == archive.Frame))
                .OrderByDescending(archive => archive.Backup == justMade)
                .ThenByDescending(archive => archive.Time),
        ];
        if (Calendar is null)
        {
            return [.. Quotas.SelectMany(quota => quota.Expired(candidates))];
        }

        var kept = Calendar.Select(candidates).Select(archive => archive.Backup).ToHashSet();
        return [.. candidates.Where(archive => !kept.Contains(archive.Backup))];
    }

    /// <summary>
    /// The archives that retention no longer keeps. A damaged or suspect archive never pushes out a good archive,
    /// and is itself kept for as long as it would be if it were good.
    /// </summary>
    internal IEnumerable<DatedArchive> Expired(
        IReadOnlyList<DatedArchive> good, IReadOnlyList<DatedArchive> damaged, string justMade)
    {
        var expiredGood = Expired(good, justMade);
        var expiredDamaged = damaged.Count == 0 ? [] : Expired([.. good, .. damaged], justMade).Intersect(damaged);
        return expiredGood.Concat(expiredDamaged);
    }
}

public sealed record FrameQuota(Frame Frame, int Amount)
{
    /// <summary>
    /// A frame keeps its newest archives, and also the newest archive of each of its last periods that have one.
    /// Extra runs within one period therefore never push out an earlier period.
    /// </summary>
    internal IEnumerable<DatedArchive> Expired(IEnumerable<DatedArchive> newestFirst)
    {
        var archives = newestFirst.Where(archive => archive.Frame == Frame.Identifier).ToList();
        var newestOfEachPeriod = archives.DistinctBy(archive => Frame.PeriodOf(archive.Time)).Take(Amount);
        return archives.Skip(Amount).Except(newestOfEachPeriod);
    }
}

/// <param name="Backup">The backup's id, shared by the archives that one run wrote for several frames.</param>
public sealed record DatedArchive(string Backup, string Frame, DateTimeOffset Time);

/// <summary>
/// Keeps the newest backup of each of the last so many hours, days, weeks, months and years that have one, in
/// local time.
/// </summary>
public sealed record CalendarRetention : IValidatedOptions
{
    /// <summary>What <c>init</c> sets up, and what a backup without timeframes keeps.</summary>
    internal static CalendarRetention Usual { get; } = new() { Daily = 7, Weekly = 4, Monthly = 6 };

    public int Hourly { get; init; }

    public int Daily { get; init; }

    public int Weekly { get; init; }

    public int Monthly { get; init; }

    public int Yearly { get; init; }

    public IEnumerable<OptionProblem> Validate()
    {
        if (this is { Hourly: 0, Daily: 0, Weekly: 0, Monthly: 0, Yearly: 0 })
        {
            yield return new(
                "daily", "keep would keep nothing. Set daily, weekly, monthly or yearly above 0, or remove \"keep\".");
        }
    }

    internal IEnumerable<DatedArchive> Select(IReadOnlyList<DatedArchive> newestFirst)
    {
        return Newest(Hourly, time => (time.Year, (time.DayOfYear * 24) + time.Hour))
            .Concat(Newest(Daily, day => (day.Year, day.DayOfYear)))
            .Concat(Newest(Weekly, day => (ISOWeek.GetYear(day), ISOWeek.GetWeekOfYear(day))))
            .Concat(Newest(Monthly, day => (day.Year, day.Month)))
            .Concat(Newest(Yearly, day => (day.Year, 0)));

        IEnumerable<DatedArchive> Newest(int count, Func<DateTime, (int, int)> period) =>
            newestFirst.DistinctBy(archive => period(archive.Time.LocalDateTime)).Take(count);
    }
}
