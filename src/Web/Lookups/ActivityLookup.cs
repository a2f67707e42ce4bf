using VBackup.Core.Model.BaseConfig;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;
using VBackup.Service.Requests;
using VBackup.Web.Http;
using VBackup.Web.Views;

namespace VBackup.Web.Lookups;

/// <summary>Finds the service's requests, and the steps that are running in this process or in a command.</summary>
internal sealed class ActivityLookup(RequestQueue queue, Maintenance maintenance, Settings settings)
{
    public Activity Current()
    {
        var steps = RunningSteps();

        // A tick of the scheduler is shown only once it has found something to do.
        var requests = queue.Unfinished
            .Where(queued => queued.HasBegun || !queued.Request.Run.Unattended)
            .Select(queued => new RequestView(queued))
            .Where(request => request.State != RequestState.Ended);
        return new Activity(steps, [.. requests], maintenance.Since);
    }

    public QueuedRequest GetRequest(string id) =>
        queue.Find(id) ?? throw RefusalException.NotFound(
            "this request is no longer known. What it did is in the history of its jobs.");

    public bool IsRunning(string job) => RunningSteps().Exists(step => step.Job == job);

    /// <summary>The ids of the logs that the job's running steps are writing.</summary>
    public IEnumerable<string> LiveLogIds(string job) =>
        RunningSteps().Where(step => step.Job == job).Select(step => step.LogId);

    private List<RunningStep> RunningSteps() => new JobUndoLogs(settings).RunningSteps();
}
