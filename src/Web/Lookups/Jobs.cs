using VBackup.Core;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Status;
using VBackup.Core.State.Results;
using VBackup.Core.State.Undo;
using VBackup.Service;
using VBackup.Service.Requests;
using VBackup.Web.Http;
using VBackup.Web.Views;

namespace VBackup.Web.Lookups;

/// <summary>Looks things up for the routes. A name or an id from a request only ever picks from a list, and never becomes a path.</summary>
internal sealed class Jobs(Controls controls)
{
    private Host Host => controls.Host;

    /// <param name="isAnonymous">Whether to leave out the free text of messages.</param>
    public Board Board(bool isAnonymous)
    {
        var (activity, watch) = (Activity(), controls.Watch);
        var jobs = watch.Standings().Select(standing => View(standing, activity.Steps, isAnonymous))
            .OrderByDescending(job => job.Status)
            .ThenBy(job => job.Name, StringComparer.OrdinalIgnoreCase);
        var problems = watch.Fatal is { } fatal ? [fatal] : watch.ReporterErrors;
        var shown = problems.Select(problem => isAnonymous ? AnonymousStatus.ConfigProblem : Host.Mask.Apply(problem));
        return new Board([.. jobs], [.. shown], isUnreadable: watch.Fatal is not null, activity, Host.Settings.JobsDirectory);
    }

    public JobView One(string name, bool isAnonymous = false) =>
        controls.Watch.Standings().FirstOrDefault(job => job.Name == name) is { } standing
            ? View(standing, RunningSteps(), isAnonymous)
            : throw Refusal.NotFound($"there is no job \"{name}\".");

    /// <summary>A tick counts once it has found something to do.</summary>
    public Activity Activity() => new(
        RunningSteps(),
        [
            .. controls.Queue.Unfinished.Where(ticket => ticket.HasBegun || !ticket.Request.Run.Unattended)
                .Select(ticket => new RequestView(ticket))
                .Where(request => request.State != RequestState.Ended),
        ],
        controls.Maintenance.Since);

    public Ticket Ticket(string id) => controls.Queue.Find(id)
        ?? throw Refusal.NotFound("this request is no longer known. What it did is in the history of its jobs.");

    /// <summary>Newest first.</summary>
    /// <param name="search">Words that the result or its log has to hold.</param>
    public IEnumerable<HistoryRow> History(JobView job, string? search)
    {
        var logs = LogIds(job).ToHashSet();
        return
            from result in new History(Host.Settings).Read(job.Name)
            let row = new HistoryRow(result, LogFile.IdOf(result) is var id && logs.Contains(id) ? id : null)
            where string.IsNullOrWhiteSpace(search) || TextOf(row).Contains(search.Trim(), StringComparison.OrdinalIgnoreCase)
            select row;
    }

    public List<string> LogIds(JobView job) => LogFile.Ids(Host.Settings, job.Name);

    /// <summary>That of the step which is under way, or else of the last one.</summary>
    public LogView? LatestLog(JobView job) => LiveLogIds(job.Name).Concat(LogIds(job))
        .Select(id => FindLog(job.Name, id))
        .FirstOrDefault(log => log is not null);

    public LogView Log(JobView job, string id) => (id == "latest" ? LatestLog(job) : FindLog(job.Name, id))
        ?? throw Refusal.NotFound($"{job.Name} has no such log. Those of its last {LogFile.KeptLogs} steps are kept.");

    /// <param name="job">A name that vbackup itself has come up with.</param>
    public LogView? FindLog(string job, string id)
    {
        // First, so that a log which is called finished is whole.
        var isLive = LiveLogIds(job).Contains(id);
        return LogFile.Read(Host.Settings, job, id) is { } text ? new LogView(job, id, Host.Mask.Apply(text), isLive) : null;
    }

    private string TextOf(HistoryRow row) => string.Join(
        '\n', [row.Result.InWords(), .. row.Result.Warnings, row.Log is null ? "" : FindLog(row.Result.Job, row.Log)?.Text]);

    private IEnumerable<string> LiveLogIds(string job) => RunningSteps().Where(step => step.Job == job).Select(step => step.LogId);

    private List<StepJournal> RunningSteps() => StepJournal.ReadAll(Host.Settings);

    private JobView View(JobStatus standing, IEnumerable<StepJournal> running, bool isAnonymous) =>
        new(
            isAnonymous ? AnonymousStatus.Of(standing) : standing,
            running.Any(step => step.Job == standing.Name),
            Host.Mask,
            Host.Clock.GetUtcNow())
        {
            Hindrance = standing.NextDue is null ? null
                : standing.Entry.Job?.Schedule is null && !controls.ChecksAll ? "not scheduled"
                : controls.Maintenance.IsOn ? "suspended"
                : null,
        };
}
