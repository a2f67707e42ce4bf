using System.Security.Claims;
using VBackup.Core.Reporting;
using VBackup.Core.State.Results;
using VBackup.Web.Http;
using VBackup.Web.Lookups;
using VBackup.Web.Pages;
using VBackup.Web.Views;

namespace VBackup.Web.Routes;

/// <summary>The pages. They only look: their buttons call the API.</summary>
internal sealed class PageRoutes(Jobs jobs, Surroundings surroundings, Shelves shelves)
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
        var devices = surroundings.DevicesAsync(Surroundings.Briefly, user.IsAnonymous());
        var disks = surroundings.DisksAsync(Surroundings.Briefly);
        var board = jobs.Board(user.IsAnonymous());
        var isChecking = (await devices).Any(device => device.Status == DeviceView.Checking) || await disks is null;
        return new Page(board.Summary, OverviewPage.Of(board, await devices, await disks))
        {
            Activity = board.Activity,
            Health = board.Status,
            ExpectsNews = isChecking,
        };
    }

    private Page Job(string name, string? search, bool? all)
    {
        var (job, activity) = (jobs.One(name), jobs.Activity());
        var history = jobs.History(job, search: null).ToList();
        var found = string.IsNullOrWhiteSpace(search) ? history : [.. jobs.History(job, search)];
        return new Page(job.Name, JobPage.Of(job, history, new HistoryQuery(found, search, all == true), jobs.LatestLog(job)))
        {
            Activity = activity,
            Health = job.Status,
        };
    }

    /// <summary>Apart from the job's page, which fetches it: a listing may take a tool and the network.</summary>
    private async Task<Page> BackupsAsync(string name, string? from, CancellationToken cancel)
    {
        var job = jobs.One(name);
        var (points, problem) = ((IReadOnlyList<PointView>)[], (string?)null);
        try
        {
            points = await shelves.ListAsync(job, from, cancel);
        }
        catch (Refusal refusal) when (refusal.Status != StatusCodes.Status404NotFound)
        {
            problem = refusal.Message;
        }

        return new Page($"Restore points of {job.Name}", BackupsPage.Of(job, from, points, problem));
    }

    private Page Log(string name, string id)
    {
        var job = jobs.One(name);
        var log = jobs.Log(job, id);
        var result = jobs.History(job, search: null).FirstOrDefault(entry => entry.Log == log.Id)?.Result;
        return new Page($"Log of {job.Name}", LogPage.Of(log, result)) { Activity = jobs.Activity() };
    }

    private Page Request(string id)
    {
        var (request, activity) = (new RequestView(jobs.Ticket(id)), jobs.Activity());
        var running = request.State is RequestState.Running or RequestState.Cancelling ? activity.Steps : [];
        var ended = request.Steps.OfType<StepResult>().Reverse().OrderByDescending(step => step.IsFailure);
        var log = running.Select(step => jobs.FindLog(step.Job, step.LogId))
            .Concat(ended.Select(step => jobs.FindLog(step.Job, LogFile.IdOf(step))))
            .FirstOrDefault(found => found is not null);
        return new Page(Wording.Title(request), RequestPage.Of(request, log))
        {
            Activity = activity,
            ExpectsNews = request.State != RequestState.Ended,
        };
    }
}
