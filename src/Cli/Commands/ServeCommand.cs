using System.CommandLine;
using VBackup.Core;
using VBackup.Service;
using VBackup.Service.Configuration;
using VBackup.Web;

namespace VBackup.Cli.Commands;

internal static class ServeCommand
{
    public const string Name = "serve";

    public static Command Create() => new Verb(
        Name, "Stay running: schedules, the dashboard, MQTT triggers, the device controller and the agent, as service.json says", [],
        ExecuteAsync)
    {
        Examples = ["serve", "serve --log-format json"],
    }.WithoutJson();

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        await new Daemon(invocation.Loader, invocation.Host, NewHost, invocation.Notifications, StartWebAsync).RunAsync(invocation.Cancel);
        return ExitCode.Success;

        Host NewHost()
        {
            var host = invocation.NewHost();
            invocation.Show(host);
            return host;
        }

        // A method of its own, so that ASP.NET Core is loaded only if it is called.
        static async Task<IAsyncDisposable> StartWebAsync(WebSection section, Controls controls) =>
            await WebServer.StartAsync(section, controls);
    }
}
