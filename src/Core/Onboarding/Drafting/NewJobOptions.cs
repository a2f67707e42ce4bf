namespace VBackup.Core.Onboarding.Drafting;

internal enum Frequency
{
    Hour,
    Day,
    Week,
}

/// <summary>How often a new job runs, what it keeps, and where.</summary>
/// <param name="KnownFrames">The frames that the config defines.</param>
internal sealed record NewJobOptions(Frequency Frequency, IReadOnlyList<string> KnownFrames)
{
    /// <summary>The folder in which each job gets its store. Null to use <c>save_dir</c>.</summary>
    public string? Folder { get; init; }

    public (string Cron, string InWords) Schedule => Frequency switch
    {
        Frequency.Hour => ("30 * * * *", "every hour"),
        Frequency.Day => ("30 3 * * *", "every day at 03:30"),
        _ => ("30 3 * * 0", "every Sunday at 03:30"),
    };

    /// <summary>
    /// How many archives each usual frame keeps. If the config defines none of those frames, its first frame is used.
    /// </summary>
    public IEnumerable<(string Frame, int Amount)> Quotas =>
        UsualQuotas.Where(usual => KnownFrames.Contains(usual.Frame))
            .DefaultIfEmpty((KnownFrames is [var first, ..] ? first : UsualQuotas[0].Frame, UsualQuotas[0].Amount));

    private (string Frame, int Amount)[] UsualQuotas => Frequency switch
    {
        Frequency.Hour => [("HOURLY", 24), ("DAILY", 7), ("WEEKLY", 4)],
        Frequency.Day => [("DAILY", 7), ("WEEKLY", 4)],
        _ => [("WEEKLY", 4), ("MONTHLY", 6)],
    };
}
