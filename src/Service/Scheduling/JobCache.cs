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
/// Follows the jobs between runs: edits, and the results of commands. It compares file times, which costs next to nothing,
/// and reads only what has changed.
/// </summary>
internal sealed class JobCache(
    ConfigLoader loader, ServiceConfig config, Settings settings, ILogger log, TimeProvider clock,
    Func<JobEntry, DateTimeOffset, JobStatus> readStatus)
{
    // Labels have no file time, and neither has the chmod that mends an unreadable file.
    private static readonly TimeSpan LabelPeriod = TimeSpan.FromSeconds(15), ErrorPeriod = TimeSpan.FromMinutes(1);

    private readonly Lock _gate = new();
    private readonly History _history = new(settings);
    private List<(string, DateTimeOffset)> _fileTimes = [];
    private DateTimeOffset _loadedAt;
    private IReadOnlyList<JobStatus>? _announced;
    private HashSet<string> _loggedProblems = [];
    private volatile LoadedConfig? _config;

    /// <summary>Where some job stands has changed.</summary>
    public event Action<IReadOnlyList<JobStatus>>? Changed;

    /// <summary>As last read.</summary>
    public IReadOnlyList<JobEntry> Jobs => Latest.Jobs;

    /// <summary>Why no job at all can be read.</summary>
    public string? FatalError => Latest.FatalError;

    public IReadOnlyList<string> ReporterErrors => Latest.ReporterErrors;

    /// <summary>Only the very first use waits for the files, and so perhaps for Docker.</summary>
    private LoadedConfig Latest => _config ?? ReloadIfChanged(isAfterRun: false);

    /// <summary>Reads the config files again if they have changed.</summary>
    public IReadOnlyList<JobEntry> Refresh(bool isAfterRun = false)
    {
        lock (_gate)
        {
            var (loaded, statuses) = (ReloadIfChanged(isAfterRun), Statuses());
            var isKnown = loaded.FatalError is null || statuses.Count > 0;
            if (isKnown && _announced?.SequenceEqual(statuses, ReferenceEqualityComparer.Instance) != true)
            {
                Changed?.Invoke(_announced = statuses);
            }

            return loaded.Jobs;
        }
    }

    /// <summary>By the config as last read, and by the results as they are now.</summary>
    public IReadOnlyList<JobStatus> Statuses()
    {
        var (loaded, now) = (Latest, clock.GetUtcNow());
        return [.. loaded.Jobs.DistinctBy(entry => entry.Name).Select(StatusOf)];

        JobStatus StatusOf(JobEntry entry)
        {
            var file = new FileInfo(_history.FileOf(entry.Name));
            var version = file.Exists ? (file.LastWriteTimeUtc, file.Length) : default;
            if (!loaded.Cached.TryGetValue(entry.Name, out var cached)
                || cached.Version != version || now < cached.Time || now >= cached.Status.ValidUntil)
            {
                loaded.Cached[entry.Name] = cached = new CachedStatus(readStatus(entry, now), version, now);
            }

            return cached.Status;
        }
    }

    private LoadedConfig ReloadIfChanged(bool isAfterRun)
    {
        lock (_gate)
        {
            var (times, now) = (FileTimes(), clock.GetUtcNow());
            TimeSpan? period = settings.LabelPrefix is not null ? LabelPeriod : _config?.HasErrors == true ? ErrorPeriod : null;
            var isOld = period is not null && (isAfterRun || now < _loadedAt || now >= _loadedAt + period);
            if (_config is not { } loaded || isOld || !times.SequenceEqual(_fileTimes))
            {
                (_fileTimes, _loadedAt) = (times, now);
                _config = loaded = Load(_config?.Jobs ?? []);
            }

            return loaded;
        }
    }

    private LoadedConfig Load(IReadOnlyList<JobEntry> before)
    {
        try
        {
            var installation = config.NeedsNoJobs(settings) ? Installation.Empty : loader.Load();
            LogNewProblems(installation.Jobs.Select(entry => entry.Error).OfType<string>().Concat(installation.ReporterErrors), installation.Warnings);
            return new LoadedConfig([.. installation.Jobs.Select(KeepName)], installation.ReporterErrors, FatalError: null);
        }
        catch (ConfigException fatal)
        {
            LogNewProblems([fatal.Message], []);
            return new LoadedConfig([.. before.Select(entry => entry with { Job = null, Error = fatal.Message })], [], fatal.Message);
        }

        // A file that no longer parses is still the job that it was, whatever the file is called.
        JobEntry KeepName(JobEntry entry) =>
            entry is { Job: null, Location.Line: 0 } && before.FirstOrDefault(old => old.Location.File == entry.Location.File) is { } cached
                ? entry with { Name = cached.Name }
                : entry;
    }

    /// <summary>Each problem once, for as long as it lasts.</summary>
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

    private sealed record LoadedConfig(IReadOnlyList<JobEntry> Jobs, IReadOnlyList<string> ReporterErrors, string? FatalError)
    {
        public ConcurrentDictionary<string, CachedStatus> Cached { get; } = [];

        public bool HasErrors => FatalError is not null || ReporterErrors.Count > 0 || Jobs.Any(entry => entry.Error is not null);
    }

    /// <param name="Version">Of the job's history, which every step adds to once it has changed the state.</param>
    private sealed record CachedStatus(JobStatus Status, (DateTime, long) Version, DateTimeOffset Time);
}
