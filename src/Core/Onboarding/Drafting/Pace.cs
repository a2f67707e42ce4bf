using VBackup.Core.Configuration.Loading;
using VBackup.Core.Jobs;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

internal enum Frequency
{
    Hour,
    Day,
    Week,
}

/// <summary>How often new jobs run, when they are overdue, and which of their backups are kept.</summary>
internal sealed record Pace(string Cron, string InWords, string Frame, string MaxAge, CalendarRetention Keep)
{
    public string KeptInWords => Words.List(Rules.Select(rule => $"{rule.Count} {rule.Name}"));

    /// <summary>The entries that stand at the top of a job file.</summary>
    public IEnumerable<string> JobEntries =>
    [
        Comment($"For `vbackup serve`: {InWords}. `vbackup run` backs up whatever is due."),
        TextEntry("schedule", Cron),
        TextEntry("max_age", MaxAge),
    ];

    /// <summary>The entries that stand in a job's <c>backup</c>.</summary>
    public IEnumerable<string> BackupEntries =>
    [
        Entry("timeframes", List([Inline(TextEntry("frame", Frame))])),
        Entry("keep", Inline(Rules.Select(rule => Entry(rule.Name, $"{rule.Count}")))),
    ];

    private IEnumerable<(string Name, int Count)> Rules =>
        new (string Name, int Count)[]
        {
            ("hourly", Keep.Hourly), ("daily", Keep.Daily), ("weekly", Keep.Weekly), ("monthly", Keep.Monthly),
        }.Where(rule => rule.Count > 0);

    /// <param name="knownFrames">The config's frames. If they lack the usual one, the first of them is taken.</param>
    public static Pace Of(Frequency frequency, IReadOnlyList<string> knownFrames)
    {
        var usual = CalendarRetention.Usual;
        var pace = frequency switch
        {
            Frequency.Hour => new Pace("30 * * * *", "every hour", "HOURLY", "3h", usual with { Hourly = 24 }),
            Frequency.Day => new Pace("30 3 * * *", "every day at 03:30", "DAILY", "2d", usual),
            _ => new Pace("30 3 * * 0", "every Sunday at 03:30", "WEEKLY", "9d", usual with { Daily = 0 }),
        };
        var frame = new[] { pace.Frame, Timeframes.Daily }.Intersect(knownFrames).Concat(knownFrames).FirstOrDefault();
        return pace with { Frame = frame ?? pace.Frame };
    }
}
