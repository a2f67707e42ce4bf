using System.CommandLine;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Engine.Running;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Reporting;
using VBackup.Core.State.Undo;

namespace VBackup.Cli.Commands;

internal static class RecoverCommand
{
    /// <summary>For the guardian of an errand, which has no business with any config.</summary>
    public static readonly Option<bool> OnlyErrands = new("--only-errands") { Hidden = true };

    public static Command Create() => new Verb(
        "recover", "After a killed run: undo a half-done restore or import, start the containers, and run the after hooks",
        [Flags.Wait, OnlyErrands], ExecuteAsync)
    {
        Examples = ["recover"],
    };

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        await Guardian.TakeOverAsync();
        var usesConfig = !invocation.Get(OnlyErrands) && ConfigSearch.IsExpected(invocation.Get(Flags.Config));
        var results = new List<StepResult>();
        try
        {
            if (usesConfig)
            {
                results.AddRange(await invocation.NotifyingAsync(new RunRequest(Operation.Run), RecoverJobsAsync));
            }
        }
        finally
        {
            // Also if the config is broken, or its lock taken.
            await using var host = invocation.NewHost(ErrandJournal.SettingsFor(engine: null, helperImage: null));
            foreach (var result in await ErrandRecovery.RunAsync(host, invocation.Cancel))
            {
                invocation.NewPrinter().Print(new StepFinished(result));
                results.Add(result);
            }
        }

        if (results.Count == 0)
        {
            // A config that is missing, or that this user may not see, could well be one whose containers are down.
            _ = usesConfig || invocation.Get(OnlyErrands) ? null : ConfigSearch.Locate(invocation.Get(Flags.Config));
            invocation.Log.Information("nothing to recover");
        }

        return invocation.Conclude(results);

        async Task<IReadOnlyList<StepResult>> RecoverJobsAsync()
        {
            using var run = await CommandRun.BeginAsync(invocation, invocation.Get(Flags.Wait), onlyRecovers: true);
            return run.Results;
        }
    }
}
