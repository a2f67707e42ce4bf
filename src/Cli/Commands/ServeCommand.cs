using System.CommandLine;
using VBackup.Service;

namespace VBackup.Cli.Commands;

internal static class ServeCommand
{
    public const string Name = "serve";

    public static Command Create()
    {
        var command = CommandLine.Define(
            Name, "Stay running: schedules, MQTT triggers, the device controller and the agent, as service.json says", [], ExecuteAsync);

        // It has no result to print.
        command.Options.Remove(Flags.Json);
        return command;
    }

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        await new Daemon(invocation.Loader, invocation.Host, () =>
        {
            var host = invocation.NewHost();
            invocation.Show(host);
            return host;
        }).RunAsync(invocation.Cancel);
        return ExitCode.Success;
    }
}
