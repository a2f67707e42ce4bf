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

/// <param name="FirstSeen">Stands in for the last success of a step that has none, so that a new job gets its time.</param>
/// <param name="Limit">When it passes its <c>max_age</c>. That still holds while its file cannot be read.</param>
/// <param name="IsAlerted">What the notifiers were last told.</param>
internal sealed record JobAge(DateTimeOffset FirstSeen, DateTimeOffset Limit, bool IsAlerted);

internal sealed record StoredJobAges(int Format, Dictionary<string, JobAge> Jobs) : ISelfValidating
{
    bool ISelfValidating.IsSound => Jobs.Values.All(age => age is { FirstSeen.Year: < 3000 });
}

/// <summary>Says once that a job is past its <c>max_age</c>, and once that it has recovered, across restarts too.</summary>
internal sealed class OverdueAlerts
{
    public static readonly TimeSpan Period = TimeSpan.FromSeconds(5);

    private readonly JobCache _jobCache;
    private readonly Notifications _notifications;
    private readonly ILogger _log;
    private readonly TimeProvider _clock;
    private readonly string _file;
    private readonly Dictionary<string, JobAge> _ages;

    // Ahead of what is stored, until it is delivered: an alert that a restart cuts off is sent again.
    private readonly Dictionary<string, bool> _posted = [];

    // Those that had nobody to go to, because reporting.json was broken.
    private readonly HashSet<string> _owed = [];

    public OverdueAlerts(JobCache jobCache, Notifications notifications, Settings settings, ILogger log, TimeProvider clock)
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
            Check(_jobCache.Statuses(), _clock.GetUtcNow());
        }
        while (await timer.WaitForNextTickAsync(stop));
    }

    private static Notice CreateNotice(string name, JobStatus? job, bool isOverdue, DateTimeOffset now)
    {
        var text = job?.Entry.Job?.MaxAge is not { } maxAge || job.Error is not null
            ? $"{name} is past its max_age, and cannot run: {job?.Error ?? "a config file cannot be read"}"
            : isOverdue
                ? string.Join('\n', [
                    $"{name} is past its max_age of {Words.Duration(maxAge)}.",
                    .. job.Steps.Where(step => step.Overdue).Select(JobStatus.Lapse),
                    .. job.Worst is { IsFailure: true } ? [$"The last failure was in {job.Reason}"] : Array.Empty<string>()])
                : $"{name} is within its max_age of {Words.Duration(maxAge)} again.";
        return isOverdue
            ? new Notice(NoticeKind.Overdue, Severity.Failure, $"{name} is overdue", text, now) { Job = name }
            : new Notice(NoticeKind.Recovered, Severity.Success, $"{name} has recovered", text, now) { Job = name };
    }

    private void Check(IReadOnlyList<JobStatus> jobs, DateTimeOffset now)
    {
        lock (_ages)
        {
            var before = _ages.ToList();
            Update(jobs, now);
            if (!before.SequenceEqual(_ages))
            {
                Save();
            }

            if (_jobCache.ReporterErrors.Count == 0)
            {
                _owed.ToList().ForEach(name => _posted.Remove(name));
                _owed.Clear();
            }

            foreach (var (name, age) in _ages.ToList())
            {
                var (job, wasOverdue) = (jobs.FirstOrDefault(job => job.Name == name), _posted.GetValueOrDefault(name, age.IsAlerted));
                if (now > age.Limit ? !wasOverdue : wasOverdue && job is { Error: null, Overdue: false })
                {
                    _posted[name] = !wasOverdue;
                    _ = TellAsync(CreateNotice(name, job, !wasOverdue, now));
                }
            }
        }
    }

    private void Update(IReadOnlyList<JobStatus> jobs, DateTimeOffset now)
    {
        var unwatched = _ages.Keys.ToHashSet();
        foreach (var job in jobs.Where(job => job.Entry.Job?.MaxAge is not null && job.Copying.Any()))
        {
            var age = _ages.GetValueOrDefault(job.Name) ?? new JobAge(now, now, IsAlerted: false);
            var oldest = job.Copying.Min(step => step.LastSuccess ?? age.FirstSeen);
            _ages[job.Name] = age with { Limit = oldest + job.Entry.Job!.MaxAge!.Value };
            unwatched.Remove(job.Name);
        }

        // A job that is not to be found may be behind any file that is broken.
        var isSure = _jobCache.FatalError is null && jobs.All(job => job.Error is null);
        foreach (var name in unwatched.Where(name => isSure || jobs.Any(job => job.Name == name && job.Error is null)))
        {
            _ages.Remove(name);
            _posted.Remove(name);
        }
    }

    private async Task TellAsync(Notice notice)
    {
        var isOverdue = notice.Kind == NoticeKind.Overdue;
        _log.Write(isOverdue ? LogEventLevel.Warning : LogEventLevel.Information, "{Alert:l}", notice.Text.Split('\n')[0]);
        var isSettled = await _notifications.PostAsync(notice);
        lock (_ages)
        {
            if (!isSettled)
            {
                _owed.Add(notice.Job!);
            }
            else if (_ages.TryGetValue(notice.Job!, out var age))
            {
                _ages[notice.Job!] = age with { IsAlerted = isOverdue };
                Save();
            }
        }
    }

    private void Save() =>
        ServiceState.Write(_file, new StoredJobAges(StateFile.Format, _ages), AnnouncingJson.Default.StoredJobAges, _log);
}
