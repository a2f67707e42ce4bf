using Serilog.Events;
using VBackup.Core.Configuration;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Files;
using VBackup.Core.Reporting;
using VBackup.Core.Running;
using VBackup.Service.Announcing;

namespace VBackup.Service.Scheduling;

/// <summary>
/// Follows the jobs between runs: edits, and the results of commands. It compares file times, which costs next to nothing,
/// and reads the files only when something has changed.
/// </summary>
internal sealed class JobWatch(ConfigLoader loader, ServiceConfig config, Host host)
{
    // Labels have no file time.
    private static readonly TimeSpan LabelPeriod = TimeSpan.FromSeconds(15);

    private readonly Lock _gate = new();
    private readonly History _history = new(host.Settings);
    private List<(string, DateTimeOffset)> _fileTimes = [];
    private IReadOnlyList<JobEntry> _jobs = [];
    private HashSet<string> _said = [];
    private (DateTimeOffset From, DateTimeOffset Until) _valid;

    /// <summary>The files were read. It comes with where each job stands.</summary>
    public event Action<IReadOnlyList<JobSummary>>? Changed;

    public IReadOnlyList<JobEntry> Refresh()
    {
        lock (_gate)
        {
            var (times, now) = (FileTimes(), host.Clock.GetUtcNow());
            if (now < _valid.From || now >= _valid.Until || !times.SequenceEqual(_fileTimes))
            {
                var until = host.Settings.LabelPrefix is null ? DateTimeOffset.MaxValue : now + LabelPeriod;
                (_fileTimes, _valid) = (times, (now, until));
                Reload(now);
            }

            return _jobs;
        }
    }

    private void Reload(DateTimeOffset now)
    {
        try
        {
            var installation = config.NeedsNoJobs(host.Settings) ? Installation.Empty : loader.Load();
            _jobs = [.. installation.Jobs.Select(KeepName)];
            Say(_jobs.Select(entry => entry.Error).OfType<string>().Concat(installation.ReporterErrors), installation.Warnings);
            List<JobSummary> summaries = [.. _jobs.DistinctBy(entry => entry.Name).Select(entry => JobSummary.Of(entry, host, now))];
            _valid.Until = summaries.Select(summary => summary.ValidUntil).Append(_valid.Until).Min()!.Value;
            Changed?.Invoke(summaries);
        }
        catch (ConfigException fatal)
        {
            _jobs = [.. _jobs.Select(entry => entry with { Job = null, Error = fatal.Message })];
            Say([fatal.Message], []);
            if (_jobs.Count > 0)
            {
                Changed?.Invoke([.. _jobs.DistinctBy(entry => entry.Name).Select(entry => JobSummary.Of(entry, host, now))]);
            }
        }
    }

    /// <summary>A file that no longer parses is still the job that it was, whatever the file is called.</summary>
    private JobEntry KeepName(JobEntry entry) =>
        entry is { Job: null, Location.Line: 0 } && _jobs.FirstOrDefault(old => old.Location.File == entry.Location.File) is { } known
            ? entry with { Name = known.Name }
            : entry;

    /// <summary>Each problem once, for as long as it lasts.</summary>
    private void Say(IEnumerable<string> errors, IEnumerable<ConfigWarning> warnings)
    {
        var problems = errors.Select(error => (Level: LogEventLevel.Error, Text: error))
            .Concat(warnings.Select(warning => (Level: LogEventLevel.Warning, Text: $"{warning}")))
            .Distinct()
            .ToList();
        foreach (var (level, text) in problems.Where(problem => !_said.Contains(problem.Text)))
        {
            host.Log.Write(level, "{Problem:l}", text);
        }

        _said = [.. problems.Select(problem => problem.Text)];
    }

    private List<(string, DateTimeOffset)> FileTimes()
    {
        var settings = host.Settings;
        string[] files =
        [
            .. JobFiles(), settings.TimeframesFile, settings.LoginsFile, settings.ReportingFile,
            .. _jobs.Select(entry => _history.FileOf(entry.Name)),
        ];
        return [.. files.Select(file => (file, Paths.LastWritten(file)))];
    }

    private string[] JobFiles()
    {
        try
        {
            var folder = host.Settings.JobsDirectory;
            return Directory.Exists(folder) ? [folder, .. Directory.GetFiles(folder)] : [];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }
}
