using System.Globalization;
using VBackup.Core.Configuration.Binding;
using VBackup.Core.Jobs;
using VBackup.Core.Model;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;

namespace VBackup.Core.Configuration.Loading;

/// <summary>
/// The keys of a file in <c>volumes/</c>.
/// Parts whose shape depends on their content stay nodes, for <see cref="JobReader"/>.
/// </summary>
internal sealed record JobFile : IValidatedOptions
{
    public required string Name { get; init; }

    /// <summary>The name of a storage, whose settings <see cref="StorageDefaults"/> has already filled in.</summary>
    public string? Storage { get; init; }

    public bool Disabled { get; init; }

    public bool Manual { get; init; }

    public ConfigNode? SourcePath { get; init; }

    public ConfigNode? Dumps { get; init; }

    public ProjectOptions? ComposeProject { get; init; }

    [LocalPath]
    public string? BackupPath { get; init; }

    public bool? SavedataInStore { get; init; }

    public string? Schedule { get; init; }

    public TimeSpan? MaxAge { get; init; }

    public bool AllowEmpty { get; init; }

    public BackupSection? Backup { get; init; }

    public IReadOnlyList<SyncSection> Sync { get; init; } = [];

    public Setup? Setup { get; init; }

    public bool HasDumps => OptionsBinder.AsList(Dumps).Count > 0;

    public IEnumerable<OptionProblem> Validate()
    {
        if (NameRules.Problem("job name", Name) is { } problem)
        {
            yield return new("name", problem);
        }

        if (SourcePath is null && !HasDumps && ComposeProject is null)
        {
            yield return new("source_path", "\"source_path\" is missing. Add it, or \"dumps\" or \"compose_project\".");
        }

        if (Backup is null && (HasDumps || ComposeProject is not null))
        {
            var key = HasDumps ? "dumps" : "compose_project";
            yield return new(key, $"a job with \"{key}\" needs a \"backup\". Add one; a sync then sends its store.");
        }

        if (Schedule is not null && Model.Jobs.Schedule.Parse(Schedule, TimeZoneInfo.Utc) is null)
        {
            yield return new(
                "schedule",
                "schedule must be a cron expression for dates that exist, "
                + $"such as \"30 3 * * *\" for 03:30 daily, not \"{Schedule}\".");
        }
    }

    internal sealed record NamedSource
    {
        [LocalPath(OrName = true)]
        public required string Path { get; init; }

        public string? Name { get; init; }
    }

    internal abstract record StepSection
    {
        public bool Disabled { get; init; }

        public required ConfigNode Type { get; init; }

        public ConfigNode? Config { get; init; }

        public ConfigNode? Check { get; init; }

        public Setup? Setup { get; init; }
    }

    internal sealed record BackupSection : StepSection, IValidatedOptions
    {
        public IReadOnlyList<FrameReference>? Timeframes { get; init; }

        public CalendarRetention? Keep { get; init; }

        public bool Verify { get; init; } = true;

        public DrillSection? Drill { get; init; }

        public IEnumerable<OptionProblem> Validate()
        {
            if (Timeframes is [])
            {
                yield return new(
                    "timeframes",
                    """backup.timeframes is empty, so the backup would never run. Add a frame, such as {"frame": "DAILY"}.""");
            }
        }
    }

    internal sealed record DrillSection : IValidatedOptions
    {
        public required ConfigNode Frame { get; init; }

        public string? Command { get; init; }

        public Setup? Setup { get; init; }

        public IEnumerable<OptionProblem> Validate() =>
            Setup is { Containers.Count: > 0 }
                ? [new("setup", "a drill reads no live data, and stops no containers. Remove them.")]
                : [];
    }

    internal sealed record SyncSection : StepSection, IValidatedOptions
    {
        public string? Name { get; init; }

        public ConfigNode? Controller { get; init; }

        public FrameReference? Interval { get; init; }

        [Between(0, 100)]
        public int Retries { get; init; }

        [Between(0, 900)]
        public TimeSpan RetryDelay { get; init; } = TimeSpan.FromSeconds(10);

        public string? BandwidthLimit { get; init; }

        public CalendarRetention? Keep { get; init; }

        /// <summary>A plain number counts in KiB, as it does for rsync, borg and restic.</summary>
        public long? BytesPerSecond
        {
            get
            {
                var (number, unit) = BandwidthLimit?.ToLowerInvariant() switch
                {
                    [.. var rest, 'k'] => (rest, 1L << 10),
                    [.. var rest, 'm'] => (rest, 1L << 20),
                    [.. var rest, 'g'] => (rest, 1L << 30),
                    var plain => (plain, 1L << 10),
                };
                return double.TryParse(number, NumberStyles.Float, null, out var value)
                    && value * unit is >= 1024 and < 1e12
                    ? (long)(value * unit)
                    : null;
            }
        }

        public IEnumerable<OptionProblem> Validate()
        {
            if (Name is not null && NameRules.Problem("sync name", Name) is { } problem)
            {
                yield return new("name", problem);
            }

            if (Name?.ToLowerInvariant() is "backup" or "sync")
            {
                yield return new(
                    "name", $"a sync cannot be named \"{Name}\", which has a meaning for --from. Choose another name.");
            }

            if (BandwidthLimit is not null && BytesPerSecond is null)
            {
                yield return new(
                    "bandwidth_limit",
                    "bandwidth_limit must be bytes a second from \"1k\" up, "
                    + $"such as \"2M\", not \"{BandwidthLimit}\".");
            }
        }
    }

    internal sealed record FrameReference
    {
        public required ConfigNode Frame { get; init; }

        /// <summary>Null if it is not written, which counts as 1.</summary>
        public int? Amount { get; init; }
    }
}
