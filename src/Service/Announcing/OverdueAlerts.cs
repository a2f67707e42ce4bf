using Serilog;
using Serilog.Events;
using VBackup.Core;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Notifying;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Reporting.Notifying;
using VBackup.Core.Reporting.Status;
using VBackup.Service.Persistence;
using VBackup.Service.Scheduling;

namespace VBackup.Service.Announcing;

/// <param name="Limit">
/// When the job passes its <c>max_age</c>. The limit still applies while the job's file cannot be read.
/// </param>
/// <param name="IsAlerted">Whether the last notice that was delivered said that the job is overdue.</param>
internal sealed record JobAge(DateTimeOffset Limit, bool IsAlerted);

internal sealed record StoredJobAges(int Format, Dictionary<string, JobAge> Jobs) : ISelfValidating
{
    bool ISelfValidating.IsSound => Jobs.Values.All(age => age is not null);
}

/// <summary>
/// Notifies once that a job is past its <c>max_age</c>, and once that the job has recovered, across restarts too.
/// </summary>
internal sealed class OverdueAlerts
{
    public static readonly TimeSpan Period = TimeSpan.FromSeconds(5);

    private readonly JobCache _jobCache;
    private readonly Notifications _notifications;
    private readonly ILogger _log;
    private readonly TimeProvider _clock;
    private readonly string _file;
    private readonly Dictionary<string, JobAge> _ages;

    // For each job, whether the last notice that was posted says "overdue".
    // The file follows only after the delivery, so an alert that a restart cuts off is sent again.
    private readonly Dictionary<string, bool> _posted = [];

    // The jobs whose notice could not be delivered because reporting.json was broken.
    private readonly HashSet<string> _undelivered = [];

    public OverdueAlerts(
        JobCache jobCache, Notifications notifications, Settings settings, ILogger log, TimeProvider clock)
    {
        _jobCache = jobCache;
        _notifications = notifications;
        _log = log;
        _clock = clock;
        _file = Path.Join(settings.StateDirectory, ".overdue.json");
        _ages = ServiceState.Read(_file, AnnouncingJson.Default.StoredJobAges, log)?.Jobs ?? [];
    }

    public async Task RunAsync(CancellationToken stop)
    {
        using var timer = new PeriodicTimer(Period, _clock);
        do
        {
            // The time is taken first, so that no status is older than it.
            var now = _clock.GetUtcNow();
            Check(_jobCache.Statuses(), now);
        }
        while (await timer.WaitForNextTickAsync(stop));
    }

    private static Notice CreateNotice(string name, JobStatus? job, bool isOverdue, DateTimeOffset now)
    {
        var text = Describe(name, job, isOverdue);
        return isOverdue
            ? new Notice(NoticeKind.Overdue, Severity.Failure, $"{name} is overdue", text, now) { Job = name }
            : new Notice(NoticeKind.Recovered, Severity.Success, $"{name} has recovered", text, now) { Job = name };
    }

    private static string Describe(string name, JobStatus? job, bool isOverdue)
    {
        if (job?.Entry.Job?.MaxAge is not { } maxAge || job.Error is not null)
        {
            return $"{name} is past its max_age, and cannot run: {job?.Error ?? "a config file cannot be read"}";
        }

        if (!isOverdue)
        {
            return $"{name} is within its max_age of {Words.Duration(maxAge)} again.";
        }

        List<string> lines = [$"{name} is past its max_age of {Words.Duration(maxAge)}."];
        lines.AddRange(job.Steps.Where(step => step.Overdue).Select(step => step.DescribeLapse()));
        if (job.Worst is { IsFailure: true })
        {
            lines.Add($"The last failure was in {job.Reason}");
        }

        return string.Join('\n', lines);
    }

    private void Check(IReadOnlyList<JobStatus> jobs, DateTimeOffset now)
    {
        lock (_ages)
        {
            var before = _ages.ToList();
            UpdateAges(jobs);
            if (!before.SequenceEqual(_ages))
            {
                Save();
            }

            if (_jobCache.ReporterErrors.Count == 0)
            {
                AllowRepostingUndelivered();
            }

            PostChanges(jobs, now);
        }
    }

    private void AllowRepostingUndelivered()
    {
        foreach (var name in _undelivered)
        {
            _posted.Remove(name);
        }

        _undelivered.Clear();
    }

    private void PostChanges(IReadOnlyList<JobStatus> jobs, DateTimeOffset now)
    {
        foreach (var (name, age) in _ages.ToList())
        {
            var job = jobs.FirstOrDefault(job => job.Name == name);
            var wasOverdue = _posted.GetValueOrDefault(name, age.IsAlerted);
            var isOverdue = now > age.Limit;
            var hasBecomeOverdue = isOverdue && !wasOverdue;
            var hasRecovered = !isOverdue && wasOverdue && job is { Error: null, Overdue: false }
                && job.Copying.All(step => step.LastSuccess is not null);
            if (hasBecomeOverdue || hasRecovered)
            {
                _posted[name] = isOverdue;
                _ = PostAsync(CreateNotice(name, job, isOverdue, now));
            }
        }
    }

    private void UpdateAges(IReadOnlyList<JobStatus> jobs)
    {
        var unwatched = _ages.Keys.ToHashSet();
        foreach (var job in jobs.Where(job => job.Entry.Job?.MaxAge is not null && job.Copying.Any()))
        {
            var limit = job.Copying.Min(step => step.OverdueAt)!.Value;
            _ages[job.Name] = new JobAge(limit, _ages.GetValueOrDefault(job.Name)?.IsAlerted ?? false);
            unwatched.Remove(job.Name);
        }

        // While any file is broken, a job that seems to be gone may be defined in that file, and so keeps its limit.
        var isAllReadable = _jobCache.FatalError is null && jobs.All(job => job.Error is null);
        var readableJobs = jobs.Where(job => job.Error is null).Select(job => job.Name).ToHashSet();
        foreach (var name in unwatched.Where(name => isAllReadable || readableJobs.Contains(name)))
        {
            _ages.Remove(name);
            _posted.Remove(name);
        }
    }

    private async Task PostAsync(Notice notice)
    {
        var isOverdue = notice.Kind == NoticeKind.Overdue;
        var level = isOverdue ? LogEventLevel.Warning : LogEventLevel.Information;
        _log.Write(level, "{Alert:l}", notice.Text.Split('\n')[0]);
        var isDelivered = await _notifications.PostAsync(notice);
        lock (_ages)
        {
            if (!isDelivered)
            {
                _undelivered.Add(notice.Job!);
            }
            else if (_ages.TryGetValue(notice.Job!, out var age))
            {
                _ages[notice.Job!] = age with { IsAlerted = isOverdue };
                Save();
            }
        }
    }

    private void Save()
    {
        var stored = new StoredJobAges(StateFile.Format, _ages);
        ServiceState.Write(_file, stored, AnnouncingJson.Default.StoredJobAges, _log);
    }
}
