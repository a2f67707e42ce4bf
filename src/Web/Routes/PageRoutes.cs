using System.Security.Claims;
using VBackup.Core.Reporting;
using VBackup.Core.State.Results;
using VBackup.Web.Http;
using VBackup.Web.Lookups;
using VBackup.Web.Pages;
using VBackup.Web.Views;

namespace VBackup.Web.Routes;

/// <summary>The routes of the pages. No page changes anything: the buttons call the API.</summary>
internal sealed class PageRoutes(
    JobLookup jobs, ActivityLookup activities, HistoryLookup history, DeviceLookup devices, DiskLookup disks,
    BackupLister backups)
{
    public void Map(IEndpointRouteBuilder pages)
    {
        pages.MapGet("/", OverviewAsync).ShowsOnlyStatus();
        pages.MapGet("/jobs/{name}", Job);
        pages.MapGet("/jobs/{name}/backups", BackupsAsync);
        pages.MapGet("/jobs/{name}/logs/{id}", Log);
        pages.MapGet("/requests/{id}", Request);
    }

    public async Task<Page> OverviewAsync(ClaimsPrincipal user)
    {
        var listingDevices = devices.ListAsync(Patience.OfPage, user.IsAnonymous());
        var listingDisks = disks.ListAsync(Patience.OfPage);
        var deviceViews = await listingDevices;
        var diskViews = await listingDisks;
        var overview = jobs.GetOverview(user.IsAnonymous(), diskViews);
        var isChecking = deviceViews.Any(device => device.Status == DeviceView.Checking) || diskViews is null;
        return new Page(overview.Summary, OverviewPage.Of(overview, deviceViews, diskViews))
        {
            Activity = overview.Activity,
            Health = overview.Status,
            ExpectsChange = isChecking,
        };
    }

    private Page Job(string name, string? search, bool? all)
    {
        var job = jobs.Get(name);
        var activity = activities.Current();
        var rows = history.Rows(job, search: null).ToList();
        var found = string.IsNullOrWhiteSpace(search) ? rows : [.. history.Rows(job, search)];
        var query = new HistoryQuery(found, search, ShowsAll: all == true);
        return new Page(job.Name, JobPage.Of(job, rows, query, history.LatestLog(job)))
        {
            Activity = activity,
            Health = job.Status,
        };
    }

    /// <summary>
    /// The backups have their own page, which the job's page fetches,
    /// because a listing may need a tool and the network.
    /// </summary>
    private async Task<Page> BackupsAsync(string name, string? from, CancellationToken cancel)
    {
        var job = jobs.Get(name);
        IReadOnlyList<RestorePointView> points = [];
        string? problem = null;
        try
        {
            points = await backups.ListAsync(job, from, cancel);
        }
        catch (RefusalException refusal) when (refusal.Status != StatusCodes.Status404NotFound)
        {
            problem = refusal.Message;
        }

        return new Page($"Restore points of {job.Name}", BackupsPage.Of(job, from, points, problem));
    }

    private Page Log(string name, string id)
    {
        var job = jobs.Get(name);
        var log = history.GetLog(job, id);
        var result = history.Rows(job, search: null).FirstOrDefault(entry => entry.Log == log.Id)?.Result;
        return new Page($"Log of {job.Name}", LogPage.Of(log, result)) { Activity = activities.Current() };
    }

    private Page Request(string id)
    {
        var request = new RequestView(activities.GetRequest(id));
        var activity = activities.Current();

        // The page shows the log of a running step, or else of the last failed step, or else of the last step.
        var running = request.State is RequestState.Running or RequestState.Cancelling ? activity.Steps : [];
        var ended = request.Steps.OfType<StepResult>().Reverse().OrderByDescending(step => step.IsFailure);
        var log = running.Select(step => history.FindLog(step.Job, step.LogId))
            .Concat(ended.Select(step => history.FindLog(step.Job, LogFile.IdOf(step))))
            .FirstOrDefault(found => found is not null);
        return new Page(DisplayText.Title(request), RequestPage.Of(request, log))
        {
            Activity = activity,
            ExpectsChange = request.State != RequestState.Ended,
        };
    }
}
