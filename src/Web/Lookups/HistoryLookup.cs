using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting;
using VBackup.Core.State.Results;
using VBackup.Web.Http;
using VBackup.Web.Views;

namespace VBackup.Web.Lookups;

/// <summary>
/// Reads a job's results and logs. An id from a request only picks from the list of logs, and never becomes a path.
/// </summary>
internal sealed class HistoryLookup(ActivityLookup activities, Settings settings, SecretMask mask)
{
    /// <summary>The job's results, newest first.</summary>
    /// <param name="search">Text that a result or its log has to contain.</param>
    public IEnumerable<HistoryRow> Rows(JobView job, string? search)
    {
        var keptLogs = LogIds(job).ToHashSet();
        return
            from result in new History(settings).Read(job.Name)
            let logId = LogFile.IdOf(result)
            let row = new HistoryRow(result, keptLogs.Contains(logId) ? logId : null)
            where string.IsNullOrWhiteSpace(search)
                || SearchableText(row).Contains(search.Trim(), StringComparison.OrdinalIgnoreCase)
            select row;
    }

    public List<string> LogIds(JobView job) => LogFile.Ids(settings, job.Name);

    /// <summary>The log of the job's running step, or else of its last step.</summary>
    public LogView? LatestLog(JobView job) => activities.LiveLogIds(job.Name)
        .Concat(LogIds(job))
        .Select(id => FindLog(job.Name, id))
        .FirstOrDefault(log => log is not null);

    public LogView GetLog(JobView job, string id)
    {
        var log = id == "latest" ? LatestLog(job) : FindLog(job.Name, id);
        return log ?? throw RefusalException.NotFound(
            $"{job.Name} has no such log. Those of its last {LogFile.KeptLogs} steps are kept.");
    }

    /// <param name="job">
    /// A job name from vbackup's own records. A name from a request must not be passed, as it becomes a path.
    /// </param>
    public LogView? FindLog(string job, string id)
    {
        // This is asked before the file is read, so that a log which is shown as finished is complete.
        var isLive = activities.LiveLogIds(job).Contains(id);
        var text = LogFile.Read(settings, job, id);
        return text is null ? null : new LogView(job, id, mask.Apply(text), isLive);
    }

    private string SearchableText(HistoryRow row)
    {
        var logText = row.Log is null ? "" : FindLog(row.Result.Job, row.Log)?.Text;
        return string.Join('\n', [row.Result.InWords(), .. row.Result.Warnings, logText]);
    }
}
