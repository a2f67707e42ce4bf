using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Reporting;
using VBackup.Modules.VolumeOperations.Running;

namespace VBackup.Cli.Commands;

internal static class RecoverCommand
{
    /// <summary>For the guardian of a volume operation, which must not touch any config.</summary>
    private static readonly Option<bool> OnlyVolumeOperations =
        new(VolumeOperationRunner.RecoveryFlag) { Hidden = true };

    public static Command Create() => new Verb(
        "recover",
        "After a killed run: undo a half-done restore or import, start the containers, and run the after hooks",
        [Flags.Wait, OnlyVolumeOperations], ExecuteAsync)
    {
        Examples = ["recover"],
    };

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        await Guardian.TakeOverAsync();
        var wantsJobs = !invocation.Get(OnlyVolumeOperations);
        var results = new List<StepResult>();
        try
        {
            if (wantsJobs && ConfigSearch.IsExpected(invocation.Get(Flags.Config)))
            {
                results.AddRange(await invocation.NotifyingAsync(
                    new RunRequest(Operation.Run), () => RecoverJobsAsync(invocation)));
            }
        }
        finally
        {
            // Volume operations are recovered also if the config is broken, or its lock is taken.
            results.AddRange(await RecoverVolumeOperationsAsync(invocation));
        }

        if (results.Count == 0 && !Guardian.HasStartedThisProcess)
        {
            if (wantsJobs)
            {
                // This throws if there is no config. The missing config could well be one whose containers are down.
                ConfigSearch.Locate(invocation.Get(Flags.Config));
            }

            invocation.Log.Information("nothing to recover");
        }

        return invocation.Conclude(results);
    }

    private static Task<IReadOnlyList<StepResult>> RecoverJobsAsync(Invocation invocation)
    {
        invocation.PrintSteps(invocation.Services);
        return invocation.Services.Locker.RecoverAsync(invocation.Get(Flags.Wait), invocation.Cancel);
    }

    private static async Task<List<StepResult>> RecoverVolumeOperationsAsync(Invocation invocation)
    {
        await using var services = invocation.NewServices(Settings.ForVolumeOperation(engine: null, helperImage: null));
        var results = await services.VolumeRecovery.RecoverAsync(invocation.Cancel);
        foreach (var result in results)
        {
            invocation.NewPrinter().Print(new StepFinished(result));
        }

        return results;
    }
}
