using System.CommandLine;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Restoring;
using VBackup.Core.Running;

namespace VBackup.Cli.Commands;

internal static class RestoreCommand
{
    private static readonly Option<string> Backup =
        new("--backup") { Description = "The restore point; `vbackup backups` lists them", HelpName = "latest|ID" };
    private static readonly Option<string[]> Paths =
        new("--path") { Description = "Only this path of the backup; may be repeated", HelpName = "PATH" };
    private static readonly Option<bool> Merge = Flags.Switch("Leave in place what the backup does not have", "--merge");
    private static readonly Option<bool> Yes = Flags.Switch("Ask nothing", "--yes", "-y");

    public static Command Create() => CommandLine.Define(
        "restore",
        "Bring back a job's data; on a terminal, it asks for what the flags leave open",
        [Flags.Name, Flags.From, Backup, Flags.RestoreTo, Paths, Merge, Yes, Flags.DryRun, Flags.Bare, Flags.NoReporting, Flags.Wait],
        ExecuteAsync).TolerateVersion2Flags();

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var (isDryRun, isConfirmed) = (invocation.Get(Flags.DryRun), invocation.Get(Yes));
        var asks = Screen.CanPrompt && !isConfirmed;
        if (!asks && (invocation.Get(Flags.Name) is null || !(isConfirmed || isDryRun)))
        {
            throw new UsageException(isConfirmed || isDryRun
                ? "name the job to restore with --name."
                : "there is no terminal to ask on. Name the job with --name, and confirm with --yes; --dry-run shows what would happen.");
        }

        if (invocation.Get(Flags.RestoreTo) is "" || (invocation.Get(Paths) ?? []).Contains(""))
        {
            throw new UsageException("--restore-to and --path cannot be empty. Give a path, or drop the flag.");
        }

        var (installation, jobs) = invocation.Load();
        var request = await new RestoreChooser(invocation, asks).ChooseAsync(jobs, invocation.Get(Flags.From), invocation.Get(Backup)) with
        {
            RestoreTo = invocation.Get(Flags.RestoreTo) is { } folder
                ? Core.Files.Paths.Absolute(folder, Environment.CurrentDirectory)
                : null,
            Paths = invocation.Get(Paths) ?? [],
            Merge = invocation.Get(Merge),
        };
        var plan = await new RestorePlanner(invocation.Host).PlanAsync(request, invocation.Cancel);
        if (isDryRun)
        {
            var (heading, actions) = (Heading(request), Actions(plan).ToList());
            var preview = new StepPreview(request.Job.Name, StepKind.Restore, Name: null, Forecast.Run, heading, actions);
            invocation.Print(new { DryRun = true, Steps = new[] { preview } }, () => invocation.Screen.WriteResult(Describe(plan)));
            return ExitCode.Success;
        }

        if (asks)
        {
            invocation.Screen.WriteLog(Describe(plan));
            if (!await Prompts.ConfirmAsync("Restore?", invocation.Cancel))
            {
                invocation.Screen.WriteLog("Nothing was changed.");
                return ExitCode.Success;
            }
        }

        // Only now, so that an unanswered question cannot keep scheduled backups from running.
        using var run = await CommandRun.BeginAsync(invocation, asks || invocation.Get(Flags.Wait));
        await run.ReportingAsync(
            new RunRequest(Operation.Restore), installation, [], () => new Restorer(invocation.Host, plan).RunAsync(invocation.Cancel));
        return run.Finish();
    }

    private static string Describe(RestorePlan plan) => string.Join("\n    ", Actions(plan).Prepend(Heading(plan.Request) + ":"));

    private static string Heading(RestoreRequest request) =>
        $"Restore {request.Job.Name} as of {Words.Time(request.Point.Time)} ({request.Point.Id}) "
        + $"from {request.Job.PlaceOf(request.Origin)}";

    private static IEnumerable<string> Actions(RestorePlan plan)
    {
        var hasHooks = plan.Request.Job.Parts.Any(part => part.Setup.Before.Count + part.Setup.After.Count > 0);
        return
        [
            .. plan.Targets.Select(target => Action(target, plan.Request.Merge)),
            .. plan.Containers,
            .. plan.Cautions.Select(caution => $"note: {caution}"),
            .. hasHooks ? ["note: the job's hooks do not run for a restore"] : Array.Empty<string>(),
        ];
    }

    private static string Action(RestoreTarget target, bool merge)
    {
        var what = target.Paths is [""] ? $"{target.Source}" : $"{Words.List(target.Paths)} in {target.Source}";
        return target switch
        {
            { Directory: null } => $"create and fill {what}",
            { HoldsData: false } => $"fill {what}, which is empty now",
            _ => $"{(merge ? "merge into" : "replace")} {what}; what is replaced is kept aside",
        };
    }
}
