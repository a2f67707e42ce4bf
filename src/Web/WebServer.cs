using System.Net.Sockets;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.Hosting;
using Serilog;
using VBackup.Core;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Secrets;
using VBackup.Modules.Mqtt;
using VBackup.Service;
using VBackup.Service.Configuration;
using VBackup.Service.Devices;
using VBackup.Service.Requests;
using VBackup.Service.Running;
using VBackup.Service.Scheduling;
using VBackup.Web.Access;
using VBackup.Web.Http;
using VBackup.Web.Lookups;
using VBackup.Web.Routes;

namespace VBackup.Web;

/// <summary>Assembles and starts the dashboard, its API and the metrics.</summary>
/// <param name="newScope">Makes the engine's services for one listing of backups.</param>
internal sealed class WebServer(
    Settings settings, ILogger log, TimeProvider clock, SecretMask mask, SecretResolver secrets,
    Func<IRunScope> newScope)
{
    /// <inheritdoc cref="WebStarter"/>
    public async Task<IAsyncDisposable> StartAsync(
        ServiceFile file, JobCache jobCache, RequestQueue queue, Maintenance maintenance, KnownDevices knownDevices,
        ServiceHealth health)
    {
        var section = file.Web!;
        var app = Build(section);

        // A request passes these steps from top to bottom.
        app.UseSecurityHeaders();
        app.UseKnownHosts();
        app.UseReverseProxy(section);
        app.UseRefusals(log, mask);
        app.UseRouting();
        app.UseLogin();
        app.UseRevocationCheck();
        app.UseForgeryCheck();

        var runsUnscheduledJobs = file.CheckEvery is not null;
        var activities = new ActivityLookup(queue, maintenance, settings);
        var jobs = new JobLookup(jobCache, activities, maintenance, runsUnscheduledJobs, settings, mask, clock);
        var history = new HistoryLookup(activities, settings, mask);
        var devices = new DeviceLookup(jobCache, knownDevices, mask, clock);
        var disks = new DiskLookup(jobCache, settings, clock);
        var backups = new BackupLister(settings, mask, newScope);
        var api = new ApiRoutes(jobs, activities, history, devices, disks, backups, queue, maintenance, clock);
        var pages = new PageRoutes(jobs, activities, history, devices, disks, backups);

        app.MapGet("/health", () => ReportHealth(health.Problem)).AllowAnonymous();
        app.MapGet("/metrics", () => Metrics.ReplyAsync(jobs, devices, disks)).ShowsOnlyStatus();
        api.Map(app.MapGroup("/api"));
        pages.Map(app);

        // The check generates the password if the config has none, and ends the sessions of an earlier password.
        await app.Services.GetRequiredService<Sessions>().CheckPasswordAsync();
        await ListenAsync(app, section);
        _ = Task.Run(() => WarmUpAsync(app, pages));
        return new RunningServer(app);
    }

    private static IResult ReportHealth(string? problem) => problem is null
        ? Responses.Json(new { Status = "ok" })
        : Responses.Json(new { Status = "stuck", Problem = problem }, StatusCodes.Status503ServiceUnavailable);

    private static async Task ListenAsync(WebApplication app, WebSection section)
    {
        try
        {
            await app.StartAsync();
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            await app.DisposeAsync();
            var cause = error.GetBaseException().Message;
            throw new BackupException(
                $"the dashboard cannot listen on {section.Endpoint}: {cause}. Change web.listen.", error);
        }
    }

    private WebApplication Build(WebSection section)
    {
        // An empty builder reads no variable and no file, so nothing but service.json can open a port.
        var options = new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory };
        var builder = WebApplication.CreateEmptyBuilder(options);
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.Limits.MaxRequestBodySize = MqttMessage.LargestPayload;
            kestrel.Listen(section.Endpoint!);
        });
        builder.Services.AddSingleton<IHostLifetime, WithoutSignals>().AddRoutingCore().AddRazorComponents();
        builder.Services.AddKnownHosts(section);
        builder.Services.AddLogin(section, new Credentials(section, settings, secrets, log), settings, log, clock);
        return builder.Build();
    }

    /// <summary>
    /// Renders the overview once and discards it,
    /// so that the first visitor does not wait for the just-in-time compiler.
    /// </summary>
    private static async Task WarmUpAsync(WebApplication app, PageRoutes pages)
    {
        await using var scope = app.Services.CreateAsyncScope();
        var context = new DefaultHttpContext { RequestServices = scope.ServiceProvider };
        context.Request.Scheme = "http";
        context.Request.Host = new HostString("localhost");
        _ = app.Services.GetRequiredService<EndpointDataSource>().Endpoints;
        var page = await pages.OverviewAsync(context.User);
        await page.ExecuteAsync(context);
    }

    private sealed class RunningServer(WebApplication app) : IAsyncDisposable
    {
        // A download must not delay the end of the service.
        private static readonly TimeSpan TimeToFinish = TimeSpan.FromSeconds(2);

        public async ValueTask DisposeAsync()
        {
            using var limit = new CancellationTokenSource(TimeToFinish);
            await app.StopAsync(limit.Token);
            await app.DisposeAsync();
        }
    }

    /// <summary>Replaces the framework's handling of signals, which the service handles itself.</summary>
    private sealed class WithoutSignals : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
