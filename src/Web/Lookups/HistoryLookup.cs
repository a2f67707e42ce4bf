using VBackup.Core;
using VBackup.Core.Jobs;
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
    /// <param name="search">Text that a result, its time or its log has to contain.</param>
    public IEnumerable<HistoryRow> Rows(JobView job, string? search)
    {
        var keptLogs = LogIds(job).ToHashSet();
        return
            from result in new History(settings).Read(job.Name)
            let logId = LogFile.IdOf(result)
            let row = new HistoryRow(result, keptLogs.Contains(logId) ? logId : null)
            where string.IsNullOrWhiteSpace(search) || Matches(row, search.Trim())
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

    /// <summary>
    /// A word that names an outcome or a step finds just those results. Every log has such words, in the options of
    /// tools and in paths.
    /// </summary>
    private bool Matches(HistoryRow row, string search)
    {
        var result = row.Result;
        var word = search.ToLowerInvariant();
        if (word is "warning" or "warnings")
        {
            return result.Warnings.Count > 0;
        }

        if (Enum.GetValues<Outcome>().Any(outcome => outcome.InWords() == word))
        {
            return result.Outcome.InWords() == word;
        }

        if (Enum.GetValues<StepKind>().Any(step => step < StepKind.Export && Words.Of(step) == word))
        {
            return Words.Of(result.Step) == word;
        }

        var logText = row.Log is null ? "" : FindLog(result.Job, row.Log)?.Text;
        string?[] texts = [ExactTime.Of(result.Started), result.InWords(), .. result.Warnings, logText];
        return texts.Any(text => text?.Contains(search, StringComparison.OrdinalIgnoreCase) == true);
    }
}
