using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.Hosting;
using VBackup.Core;
using VBackup.Modules.Mqtt;
using VBackup.Service;
using VBackup.Service.Configuration;
using VBackup.Web.Access;
using VBackup.Web.Http;
using VBackup.Web.Lookups;
using VBackup.Web.Routes;

namespace VBackup.Web;

/// <summary>The dashboard, its API and the metrics. A request passes the steps below from top to bottom.</summary>
internal sealed class WebServer(WebApplication app) : IAsyncDisposable
{
    // A download must not hold up the end of the service.
    private static readonly TimeSpan TimeToFinish = TimeSpan.FromSeconds(2);

    public static async Task<WebServer> StartAsync(WebSection section, Controls controls)
    {
        var app = Build(section, controls);
        app.UseSafeHeaders();
        app.UseKnownHosts();
        app.UseReverseProxy(section);
        app.UseRefusals(controls.Host);
        app.UseRouting();
        app.UseLogin();
        app.UseRevocation();
        app.UseForgeryCheck();

        var (jobs, surroundings, shelves) = (new Jobs(controls), new Surroundings(controls), new Shelves(controls));
        app.MapGet("/health", () => Replies.Json(new { Status = "ok" })).AllowAnonymous();
        app.MapGet("/metrics", () => Metrics.ReplyAsync(jobs, surroundings)).ShowsOnlyStatus();
        new ApiRoutes(controls, jobs, surroundings, shelves).Map(app.MapGroup("/api"));
        var pages = new PageRoutes(jobs, surroundings, shelves);
        pages.Map(app);

        // This makes the password if the config has none, and ends the sessions that were begun with an earlier one.
        await app.Services.GetRequiredService<Sessions>().CheckPasswordAsync();
        try
        {
            await app.StartAsync();
            _ = Task.Run(() => WarmUpAsync(app, pages));
            return new WebServer(app);
        }
        catch (Exception error) when (error is IOException or System.Net.Sockets.SocketException)
        {
            await app.DisposeAsync();
            throw new BackupException(
                $"the dashboard cannot listen on {section.Endpoint}: {error.GetBaseException().Message}. Change web.listen.", error);
        }
    }

    public async ValueTask DisposeAsync()
    {
        using var limit = new CancellationTokenSource(TimeToFinish);
        await app.StopAsync(limit.Token);
        await app.DisposeAsync();
    }

    private static WebApplication Build(WebSection section, Controls controls)
    {
        // An empty builder reads no variable and no file, so nothing but service.json can open a port.
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory });
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.Limits.MaxRequestBodySize = MqttMessage.LargestPayload;
            kestrel.Listen(section.Endpoint!);
        });
        builder.Services.AddSingleton<IHostLifetime, WithoutSignals>().AddRoutingCore().AddRazorComponents();
        builder.Services.AddKnownHosts(section);
        builder.Services.AddLogin(section, controls.Host);
        return builder.Build();
    }

    /// <summary>Renders the first screen for nobody, so that the first visitor does not wait for the compiler.</summary>
    private static async Task WarmUpAsync(WebApplication app, PageRoutes pages)
    {
        await using var scope = app.Services.CreateAsyncScope();
        var nobody = new DefaultHttpContext { RequestServices = scope.ServiceProvider };
        (nobody.Request.Scheme, nobody.Request.Host) = ("http", new HostString("localhost"));
        _ = app.Services.GetRequiredService<EndpointDataSource>().Endpoints;
        await (await pages.OverviewAsync(nobody.User)).ExecuteAsync(nobody);
    }

    /// <summary>Signals are the service's to handle.</summary>
    private sealed class WithoutSignals : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
