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
internal sealed class JobWatch(
    ConfigLoader loader, ServiceConfig config, Settings settings, ILogger log, TimeProvider clock,
    Func<JobEntry, DateTimeOffset, JobStatus> readStatus)
{
    // Labels have no file time, and neither has the chmod that mends an unreadable file.
    private static readonly TimeSpan LabelPeriod = TimeSpan.FromSeconds(15), ErrorPeriod = TimeSpan.FromMinutes(1);

    private readonly Lock _gate = new();
    private readonly History _history = new(settings);
    private List<(string, DateTimeOffset)> _fileTimes = [];
    private DateTimeOffset _loaded;
    private IReadOnlyList<JobStatus>? _announced;
    private HashSet<string> _said = [];
    private volatile Reading? _reading;

    /// <summary>Where some job stands has changed.</summary>
    public event Action<IReadOnlyList<JobStatus>>? Changed;

    /// <summary>As last read.</summary>
    public IReadOnlyList<JobEntry> Jobs => Latest.Jobs;

    /// <summary>Why no job at all can be read.</summary>
    public string? Fatal => Latest.Fatal;

    public IReadOnlyList<string> ReporterErrors => Latest.ReporterErrors;

    /// <summary>Only the very first use waits for the files, and so perhaps for Docker.</summary>
    private Reading Latest => _reading ?? Read(isAfterRun: false);

    /// <summary>Reads the config files again if they have changed.</summary>
    public IReadOnlyList<JobEntry> Refresh(bool isAfterRun = false)
    {
        lock (_gate)
        {
            var (reading, standings) = (Read(isAfterRun), Standings());
            var isKnown = reading.Fatal is null || standings.Count > 0;
            if (isKnown && _announced?.SequenceEqual(standings, ReferenceEqualityComparer.Instance) != true)
            {
                Changed?.Invoke(_announced = standings);
            }

            return reading.Jobs;
        }
    }

    /// <summary>By the config as last read, and by the results as they are now.</summary>
    public IReadOnlyList<JobStatus> Standings()
    {
        var (reading, now) = (Latest, clock.GetUtcNow());
        return [.. reading.Jobs.DistinctBy(entry => entry.Name).Select(StandingOf)];

        JobStatus StandingOf(JobEntry entry)
        {
            var file = new FileInfo(_history.FileOf(entry.Name));
            var version = file.Exists ? (file.LastWriteTimeUtc, file.Length) : default;
            if (!reading.Known.TryGetValue(entry.Name, out var known)
                || known.Version != version || now < known.Time || now >= known.Standing.ValidUntil)
            {
                reading.Known[entry.Name] = known = new Known(readStatus(entry, now), version, now);
            }

            return known.Standing;
        }
    }

    private Reading Read(bool isAfterRun)
    {
        lock (_gate)
        {
            var (times, now) = (FileTimes(), clock.GetUtcNow());
            TimeSpan? period = settings.LabelPrefix is not null ? LabelPeriod : _reading?.HasErrors == true ? ErrorPeriod : null;
            var isOld = period is not null && (isAfterRun || now < _loaded || now >= _loaded + period);
            if (_reading is not { } reading || isOld || !times.SequenceEqual(_fileTimes))
            {
                (_fileTimes, _loaded) = (times, now);
                _reading = reading = Load(_reading?.Jobs ?? []);
            }

            return reading;
        }
    }

    private Reading Load(IReadOnlyList<JobEntry> before)
    {
        try
        {
            var installation = config.NeedsNoJobs(settings) ? Installation.Empty : loader.Load();
            Say(installation.Jobs.Select(entry => entry.Error).OfType<string>().Concat(installation.ReporterErrors), installation.Warnings);
            return new Reading([.. installation.Jobs.Select(KeepName)], installation.ReporterErrors, Fatal: null);
        }
        catch (ConfigException fatal)
        {
            Say([fatal.Message], []);
            return new Reading([.. before.Select(entry => entry with { Job = null, Error = fatal.Message })], [], fatal.Message);
        }

        // A file that no longer parses is still the job that it was, whatever the file is called.
        JobEntry KeepName(JobEntry entry) =>
            entry is { Job: null, Location.Line: 0 } && before.FirstOrDefault(old => old.Location.File == entry.Location.File) is { } known
                ? entry with { Name = known.Name }
                : entry;
    }

    /// <summary>Each problem once, for as long as it lasts.</summary>
    private void Say(IEnumerable<string> errors, IEnumerable<ConfigWarning> warnings)
    {
        var problems = errors.Select(error => (Level: LogEventLevel.Error, Text: error))
            .Concat(warnings.Select(warning => (Level: LogEventLevel.Warning, Text: $"{warning}")))
            .Distinct()
            .ToList();
        foreach (var (level, text) in problems.Where(problem => !_said.Contains(problem.Text)))
        {
            log.Write(level, "{Problem:l}", text);
        }

        _said = [.. problems.Select(problem => problem.Text)];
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

    private sealed record Reading(IReadOnlyList<JobEntry> Jobs, IReadOnlyList<string> ReporterErrors, string? Fatal)
    {
        public ConcurrentDictionary<string, Known> Known { get; } = [];

        public bool HasErrors => Fatal is not null || ReporterErrors.Count > 0 || Jobs.Any(entry => entry.Error is not null);
    }

    /// <param name="Version">Of the job's history, which every step adds to once it has changed the state.</param>
    private sealed record Known(JobStatus Standing, (DateTime, long) Version, DateTimeOffset Time);
}
