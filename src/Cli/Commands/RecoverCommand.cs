using System.CommandLine;
using VBackup.Core.Recovering;

namespace VBackup.Cli.Commands;

internal static class RecoverCommand
{
    public static Command Create() =>
        CommandLine.Define(
            "recover", "Start the containers, and undo the half-done restore, that a killed run left", [Flags.Wait], ExecuteAsync);

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        await Guardian.EndOrphansAsync();
        using var run = await CommandRun.BeginAsync(invocation, invocation.Get(Flags.Wait), onlyRecovers: true);
        if (!run.HasResults)
        {
            invocation.Log.Information("nothing to recover");
        }

        return run.Finish();
    }
}
