namespace VBackup.Core.Onboarding.Drafting;

internal enum Frequency
{
    Hour,
    Day,
    Week,
}

/// <summary>How often a new job runs, what it keeps, and where.</summary>
/// <param name="KnownFrames">Those that the config defines.</param>
internal sealed record NewJobOptions(Frequency Frequency, IReadOnlyList<string> KnownFrames)
{
    /// <summary>It gets a store for each job. Null leaves that to <c>save_dir</c>.</summary>
    public string? Folder { get; init; }

    public (string Cron, string InWords) Schedule => Frequency switch
    {
        Frequency.Hour => ("30 * * * *", "every hour"),
        Frequency.Day => ("30 3 * * *", "every day at 03:30"),
        _ => ("30 3 * * 0", "every Sunday at 03:30"),
    };

    /// <summary>Where the config defines none of the usual frames, its first.</summary>
    public IEnumerable<(string Frame, int Amount)> Quotas => Usual.Where(usual => KnownFrames.Contains(usual.Frame))
        .DefaultIfEmpty((KnownFrames is [var first, ..] ? first : Usual[0].Frame, Usual[0].Amount));

    private (string Frame, int Amount)[] Usual => Frequency switch
    {
        Frequency.Hour => [("HOURLY", 24), ("DAILY", 7), ("WEEKLY", 4)],
        Frequency.Day => [("DAILY", 7), ("WEEKLY", 4)],
        _ => [("WEEKLY", 4), ("MONTHLY", 6)],
    };
}
