using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Service;
using VBackup.Service.Configuration;
using VBackup.Service.Devices;
using VBackup.Service.Requests;
using VBackup.Service.Running;
using VBackup.Service.Scheduling;
using VBackup.Web;

namespace VBackup.Cli.Commands.Serving;

internal static class ServeCommand
{
    public const string Name = "serve";

    public static Command Create() => new Verb(
        Name,
        "Stay running: schedules, the dashboard, MQTT triggers, the device controller and the agent, "
        + "as service.json says",
        [], ExecuteAsync)
    {
        Examples = ["serve", "serve --log-format json"],
    }.WithoutJson();

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var services = invocation.Services;
        var daemon = new Daemon(
            invocation.Loader, services.Settings, invocation.Log, services.Clock, services.Mask, services.Secrets,
            services.Tools, invocation.Notifications, services.Abandoned, services.Statuses.Read, NewScope,
            StartWebAsync);
        await daemon.RunAsync(invocation.Cancel);
        return ExitCode.Success;

        IRunScope NewScope()
        {
            var requestServices = invocation.NewServices();
            invocation.PrintSteps(requestServices);
            return new RunScope(requestServices);
        }

        // Only this method names the web server, so that ASP.NET Core is loaded only for a service with a dashboard.
        Task<IAsyncDisposable> StartWebAsync(
            ServiceFile file, JobCache jobs, RequestQueue queue, Maintenance maintenance, KnownDevices devices,
            ServiceHealth health) =>
            new WebServer(services.Settings, invocation.Log, services.Clock, services.Mask, services.Secrets, NewScope)
                .StartAsync(file, jobs, queue, maintenance, devices, health);
    }
}
