using System.Collections.Concurrent;
using Serilog;
using Serilog.Events;
using VBackup.Core.Configuration;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.Reporting.Status;
using VBackup.Core.State.Results;
using VBackup.Service.Configuration;

namespace VBackup.Service.Scheduling;

/// <summary>
/// Keeps the jobs and their statuses current between runs, as users edit files and commands add results.
/// The cache compares file times, which is cheap, and reads only the files that have changed.
/// </summary>
internal sealed class JobCache(
    ConfigLoader loader, ServiceConfig config, Settings settings, ILogger log, TimeProvider clock,
    Func<JobEntry, DateTimeOffset, JobStatus> readStatus)
{
    // Labels have no file time, so they are read again at this interval.
    private static readonly TimeSpan LabelPeriod = TimeSpan.FromSeconds(15);

    // A config with errors is read again at this interval, because a chmod that mends a file changes no file time.
    private static readonly TimeSpan ErrorPeriod = TimeSpan.FromMinutes(1);

    private readonly Lock _gate = new();
    private readonly History _history = new(settings);
    private List<(string, DateTimeOffset)> _fileTimes = [];
    private DateTimeOffset _loadedAt;
    private IReadOnlyList<JobStatus>? _announced;
    private HashSet<string> _loggedProblems = [];
    private volatile LoadedConfig? _config;

    /// <summary>Raised with the statuses of all jobs when any status has changed.</summary>
    public event Action<IReadOnlyList<JobStatus>>? Changed;

    /// <summary>The jobs as they were last read.</summary>
    public IReadOnlyList<JobEntry> Jobs => Latest.Jobs;

    /// <summary>The error that keeps all jobs from being read, or null.</summary>
    public string? FatalError => Latest.FatalError;

    public IReadOnlyList<string> ReporterErrors => Latest.ReporterErrors;

    /// <summary>The config's warnings that belong to no job.</summary>
    public IEnumerable<ConfigWarning> GeneralWarnings => Latest.GeneralWarnings.Union(config.Warnings);

    /// <summary>
    /// The config as it was last read. Only the first use waits for the files, and perhaps for Docker.
    /// </summary>
    private LoadedConfig Latest => _config ?? ReloadIfChanged(isAfterRun: false);

    /// <summary>
    /// Reads the config files again if they have changed, and raises <see cref="Changed"/> if a status has changed.
    /// </summary>
    public IReadOnlyList<JobEntry> Refresh(bool isAfterRun = false)
    {
        lock (_gate)
        {
            var loaded = ReloadIfChanged(isAfterRun);
            var statuses = Statuses();
            var areJobsKnown = loaded.FatalError is null || statuses.Count > 0;
            var isUnchanged = _announced?.SequenceEqual(statuses, ReferenceEqualityComparer.Instance) == true;
            if (areJobsKnown && !isUnchanged)
            {
                _announced = statuses;
                Changed?.Invoke(statuses);
            }

            return loaded.Jobs;
        }
    }

    /// <summary>The jobs' statuses, from the config as it was last read and the results as they are now.</summary>
    public IReadOnlyList<JobStatus> Statuses()
    {
        var loaded = Latest;
        var now = clock.GetUtcNow();
        return [.. loaded.Jobs.DistinctBy(entry => entry.Name).Select(entry => StatusOf(entry, loaded, now))];
    }

    private JobStatus StatusOf(JobEntry entry, LoadedConfig loaded, DateTimeOffset now)
    {
        var file = new FileInfo(_history.FileOf(entry.Name));
        var version = file.Exists ? (file.LastWriteTimeUtc, file.Length) : default;
        if (loaded.Statuses.TryGetValue(entry.Name, out var cached) && !cached.IsOutdated(version, now))
        {
            return cached.Status;
        }

        var status = readStatus(entry, now);
        loaded.Statuses[entry.Name] = new CachedStatus(status, version, now);
        return status;
    }

    private LoadedConfig ReloadIfChanged(bool isAfterRun)
    {
        lock (_gate)
        {
            var times = FileTimes();
            var now = clock.GetUtcNow();
            var hasExpired = ReloadPeriod() is { } period
                && (isAfterRun || now < _loadedAt || now >= _loadedAt + period);
            if (_config is { } current && !hasExpired && times.SequenceEqual(_fileTimes))
            {
                return current;
            }

            _fileTimes = times;
            _loadedAt = now;
            var loaded = Load(_config?.Jobs ?? []);
            _config = loaded;
            return loaded;
        }
    }

    /// <summary>
    /// How often the config is read although no file time has changed. Null if file times are enough.
    /// </summary>
    private TimeSpan? ReloadPeriod()
    {
        if (settings.LabelPrefix is not null)
        {
            return LabelPeriod;
        }

        return _config?.HasErrors == true ? ErrorPeriod : null;
    }

    private LoadedConfig Load(IReadOnlyList<JobEntry> before)
    {
        try
        {
            var installation = config.NeedsNoJobs(settings) ? Installation.Empty : loader.Load();
            var jobErrors = installation.Jobs.Select(entry => entry.Error).OfType<string>();
            LogNewProblems(jobErrors.Concat(installation.ReporterErrors), installation.Warnings);
            var jobs = installation.Jobs.Select(KeepName);
            return new LoadedConfig([.. jobs], installation.ReporterErrors, FatalError: null)
            {
                GeneralWarnings = [.. installation.GeneralWarnings],
            };
        }
        catch (ConfigException fatal)
        {
            LogNewProblems([fatal.Message], []);
            var brokenJobs = before.Select(entry => entry with { Job = null, Error = fatal.Message });
            return new LoadedConfig([.. brokenJobs], ReporterErrors: [], fatal.Message);
        }

        // A job whose file no longer parses keeps the name that it had, which may differ from the name of the file.
        JobEntry KeepName(JobEntry entry)
        {
            if (entry is not { Job: null, Location.Line: 0 })
            {
                return entry;
            }

            var earlier = before.FirstOrDefault(old => old.Location.File == entry.Location.File);
            return earlier is null ? entry : entry with { Name = earlier.Name };
        }
    }

    /// <summary>Logs the problems that the previous reading of the config did not have.</summary>
    private void LogNewProblems(IEnumerable<string> errors, IEnumerable<ConfigWarning> warnings)
    {
        var problems = errors.Select(error => (Level: LogEventLevel.Error, Text: error))
            .Concat(warnings.Select(warning => (Level: LogEventLevel.Warning, Text: $"{warning}")))
            .Distinct()
            .ToList();
        foreach (var (level, text) in problems.Where(problem => !_loggedProblems.Contains(problem.Text)))
        {
            log.Write(level, "{Problem:l}", text);
        }

        _loggedProblems = [.. problems.Select(problem => problem.Text)];
    }

    private List<(string, DateTimeOffset)> FileTimes()
    {
        string[] files = [.. JobFiles(), settings.TimeframesFile, settings.LoginsFile, settings.ReportingFile];
        return [.. files.Select(file => (file, Paths.LastWritten(file)))];
    }

    private string[] JobFiles()
    {
        try
        {
            var folder = settings.JobsDirectory;
            return Directory.Exists(folder) ? [folder, .. Directory.GetFiles(folder)] : [];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }

    private sealed record LoadedConfig(
        IReadOnlyList<JobEntry> Jobs, IReadOnlyList<string> ReporterErrors, string? FatalError)
    {
        public IReadOnlyList<ConfigWarning> GeneralWarnings { get; init; } = [];

        public ConcurrentDictionary<string, CachedStatus> Statuses { get; } = [];

        public bool HasErrors =>
            FatalError is not null || ReporterErrors.Count > 0 || Jobs.Any(entry => entry.Error is not null);
    }

    /// <param name="Version">
    /// The time and size of the job's history file.
    /// Every step appends to that file after it has changed the job's state.
    /// </param>
    private sealed record CachedStatus(JobStatus Status, (DateTime, long) Version, DateTimeOffset Time)
    {
        public bool IsOutdated((DateTime, long) version, DateTimeOffset now) =>
            version != Version || now < Time || now >= Status.ValidUntil;
    }
}
