using System.Security.Claims;
using System.Text.Json;
using VBackup.Service.Requests;
using VBackup.Web.Http;
using VBackup.Web.Lookups;
using VBackup.Web.Views;
using static VBackup.Web.Routes.Responses;

namespace VBackup.Web.Routes;

/// <summary>The JSON API. It offers all that the pages show, and all that their buttons do.</summary>
internal sealed class ApiRoutes(
    JobLookup jobs, ActivityLookup activities, HistoryLookup history, DeviceLookup devices, DiskLookup disks,
    BackupLister backups, RequestQueue queue, Maintenance maintenance, TimeProvider clock)
{
    private const int UsualLimit = 100;

    public void Map(RouteGroupBuilder api)
    {
        api.MapGet("/jobs", ShowOverview).ShowsOnlyStatus();
        api.MapGet("/jobs/{name}", ShowJob).ShowsOnlyStatus();
        api.MapGet("/jobs/{name}/history", ShowHistory);
        api.MapGet("/jobs/{name}/logs", (string name) => Json(new { Logs = history.LogIds(jobs.Get(name)) }));
        api.MapGet("/jobs/{name}/logs/{id}", ShowLog);
        api.MapGet("/jobs/{name}/backups", BackupsAsync);
        api.MapGet("/jobs/{name}/backups/{id}/download", DownloadAsync);
        api.MapGet("/devices", DevicesAsync).ShowsOnlyStatus();
        api.MapGet("/disks", DisksAsync).ShowsOnlyStatus();
        api.MapGet("/requests", () => Json(new { activities.Current().Requests }));
        api.MapGet("/requests/{id}", (string id) => Json(new RequestView(activities.GetRequest(id))));
        api.MapPost("/requests", EnqueueAsync);
        api.MapPost("/requests/{id}/cancel", Cancel);
        api.MapGet("/maintenance", ShowMaintenance).ShowsOnlyStatus();
        api.MapPost("/maintenance", SwitchMaintenanceAsync);
    }

    private static async Task<string> ReadBodyAsync(HttpRequest request)
    {
        using var reader = new StreamReader(request.Body);
        return await reader.ReadToEndAsync();
    }

    private IResult ShowOverview(ClaimsPrincipal user) => Json(jobs.GetOverview(user.IsAnonymous()));

    private IResult ShowJob(string name, ClaimsPrincipal user) => Json(jobs.Get(name, user.IsAnonymous()));

    private IResult ShowLog(string name, string id) => Results.Text(history.GetLog(jobs.Get(name), id).Text);

    private async Task<IResult> DisksAsync() => Json(new { Disks = await disks.ListAsync(Patience.OfScript) });

    private async Task<IResult> DevicesAsync(ClaimsPrincipal user) =>
        Json(new { Devices = await devices.ListAsync(Patience.OfScript, user.IsAnonymous()) });

    private IResult ShowHistory(string name, string? search, int? limit)
    {
        var rows = history.Rows(jobs.Get(name), search).Take(limit ?? UsualLimit);
        return Json(new { Steps = rows.Select(row => row.ToJson()) });
    }

    private async Task<IResult> BackupsAsync(string name, string? from, CancellationToken cancel) =>
        Json(new { Backups = await backups.ListAsync(jobs.Get(name), from, cancel) });

    private async Task<IResult> DownloadAsync(string name, string id, CancellationToken cancel)
    {
        var archive = await backups.OpenAsync(jobs.Get(name), id, cancel);
        var fileName = Path.GetFileName(archive.Name);
        return Results.File(archive, "application/octet-stream", fileName, enableRangeProcessing: true);
    }

    /// <summary>
    /// Queues a request. The body is parsed as a trigger, and so cannot restore, delete or release a hold.
    /// </summary>
    private async Task<IResult> EnqueueAsync(HttpRequest http)
    {
        var trigger = Trigger.ParseJson(await ReadBodyAsync(http));
        var request = trigger.Request ?? throw new RefusalException(StatusCodes.Status400BadRequest, trigger.Refusal!);
        var job = request.Run.JobName is { } name ? jobs.Get(name).Name : null;
        var queued = queue.TryAdd(request with { Run = request.Run with { JobName = job }, IsFromWeb = true })
            ?? throw new RefusalException(StatusCodes.Status503ServiceUnavailable, RequestQueue.Refusal);
        return Json(new RequestView(queued), StatusCodes.Status202Accepted);
    }

    private IResult Cancel(string id)
    {
        var queued = activities.GetRequest(id);
        if (queued.Result is not null)
        {
            throw new RefusalException(StatusCodes.Status409Conflict, "it has already ended.");
        }

        queued.Cancel();
        return Json(new RequestView(queued), StatusCodes.Status202Accepted);
    }

    private IResult ShowMaintenance() => Json(new { Enabled = maintenance.IsOn, maintenance.Since });

    private async Task<IResult> SwitchMaintenanceAsync(HttpRequest http)
    {
        bool enabled;
        try
        {
            using var body = JsonDocument.Parse(await ReadBodyAsync(http));
            enabled = body.RootElement.GetProperty("enabled").GetBoolean();
        }
        catch (Exception error) when (error is JsonException or KeyNotFoundException or InvalidOperationException)
        {
            throw new RefusalException(
                StatusCodes.Status400BadRequest, """send {"enabled": true} or {"enabled": false}.""");
        }

        maintenance.Switch(enabled, clock.GetUtcNow());
        return ShowMaintenance();
    }
}
