using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Platform;

namespace VBackup.Cli.Commands.Restoring;

internal static class RestoreCommand
{
    private static readonly Option<string> Backup =
        new("--backup") { Description = "The restore point; `vbackup backups` lists them", HelpName = "latest|ID" };
    private static readonly Option<string[]> Paths =
        new("--path") { Description = "Only this path of the backup; may be repeated", HelpName = "PATH" };
    private static readonly Option<bool> Merge =
        Flags.Switch("Leave in place what the backup does not have", "--merge");

    public static Command Create() => new Verb(
        "restore",
        "Bring back a job's data; on a terminal, it asks for what the flags leave open",
        [
            Flags.Name, Flags.From, Flags.SourceHost, Backup, Flags.RestoreTo, Paths, Merge, Flags.Yes, Flags.DryRun,
            Flags.Bare, Flags.NoReporting, Flags.Wait, ArchiveRestore.Archive, ArchiveRestore.KeyFile,
            ArchiveRestore.PrivateKey,
        ],
        ExecuteAsync)
    {
        Examples =
        [
            "restore", "restore --name db --from sync --yes",
            "restore --name docs --path taxes --restore-to ~/found --yes",
        ],
    }.TolerateVersion2Flags();

    private static Task<int> ExecuteAsync(Invocation invocation)
    {
        var paths = invocation.Get(Paths) ?? [];
        if (invocation.Get(Flags.RestoreTo) is "" || invocation.Get(ArchiveRestore.Archive) is "" || paths.Contains(""))
        {
            throw new UsageException(
                "--restore-to, --archive and --path cannot be empty. Give a path, or drop the flag.");
        }

        var folder = invocation.Get(Flags.RestoreTo) is { } given
            ? Core.Platform.Files.Paths.Absolute(given, Environment.CurrentDirectory)
            : null;
        if (invocation.Get(ArchiveRestore.Archive) is null)
        {
            if (invocation.Get(ArchiveRestore.KeyFile) is not null
                || invocation.Get(ArchiveRestore.PrivateKey) is not null)
            {
                throw new UsageException(
                    "--key-file and --private-key go with --archive. A job's keys are in its file.");
            }

            return RestoreJobAsync(invocation, folder, paths);
        }

        if (folder is null
            || new[] { Flags.Name, Flags.From, Flags.SourceHost, Backup }.Any(flag => invocation.Get(flag) is not null))
        {
            var remedy = folder is null
                ? "Name a folder with --restore-to"
                : "Leave out --name, --from, --source-host and --backup";
            throw new UsageException($"--archive knows no job. {remedy}.");
        }

        var restore = new FolderRestore(folder, paths, invocation.Get(Merge));
        return ArchiveRestore.ExecuteAsync(
            invocation, restore, Action(restore.Target, invocation.Get(Merge)), invocation.Get(Flags.Yes));
    }

    private static async Task<int> RestoreJobAsync(Invocation invocation, string? folder, string[] paths)
    {
        var isDryRun = invocation.Get(Flags.DryRun);
        var isConfirmed = invocation.Get(Flags.Yes);
        var asks = Screen.CanPrompt && !isConfirmed;
        if (!asks && (invocation.Get(Flags.Name) is null || !(isConfirmed || isDryRun)))
        {
            throw new UsageException(isConfirmed || isDryRun
                ? "name the job to restore with --name."
                : "there is no terminal to ask on. Name the job with --name, and confirm with --yes; "
                    + "--dry-run shows what would happen.");
        }

        var (installation, jobs) = invocation.Jobs.Load();
        var request = await new RestoreChooser(invocation, asks)
            .ChooseAsync(jobs, invocation.Jobs.From, invocation.Get(Backup));
        var restoreRun = invocation.Services.NewRestoreRun();
        using var reservation = isDryRun ? null : await restoreRun.ReserveAsync(request.Job, invocation.Cancel);
        request = request with
        {
            RestoreTo = folder,
            Paths = paths,
            Merge = invocation.Get(Merge),
            IsDryRun = isDryRun,
        };
        var plan = await invocation.Services.RestorePlanner.PlanAsync(request, invocation.Cancel);
        var preview = new StepPreview(
            request.Job.Name, StepKind.Restore, Name: null, PredictedOutcome.Run, Heading(request), [.. Actions(plan)]);
        if (!await Consent.GoesAheadAsync(invocation, preview, "Restore?", isConfirmed))
        {
            return ExitCode.Success;
        }

        // The job is locked only now, so that an unanswered question cannot keep its backups from running.
        var restore = new RunRequest(Operation.Restore);
        return await invocation.NotifyingAsync(restore, async () =>
        {
            var wait = asks || invocation.Get(Flags.Wait);
            await using var run = await CommandRun.BeginAsync(invocation, wait);
            using (var held = await restoreRun.LockAsync(plan, wait, invocation.Cancel))
            {
                await run.ReportingAsync(
                    restore, installation, [], () => restoreRun.RunAsync(plan, held, invocation.Cancel));
            }

            return await run.FinishAsync();
        });
    }

    private static string Heading(RestoreRequest request) =>
        $"Restore {request.Job.Name} as of {Words.Time(request.Point.Time)} ({request.Point.Id}) "
        + $"from {request.Job.PlaceOf(request.Origin)}";

    private static IEnumerable<string> Actions(RestorePlan plan)
    {
        var hasHooks = plan.Request.Job.Parts.Any(part => part.Setup.HasHooks);
        return
        [
            .. plan.Targets.Select(target => Action(target, plan.Request.Merge)),
            .. plan.Dumps.Select(dump => dump.Database.DescribeLoad(dump.Paths)),
            .. plan.Containers,
            .. plan.Shortfalls.Select(shortfall => $"then fail: {shortfall}"),
            .. plan.Warnings.Concat(plan.Notes).Select(note => $"note: {note}"),
            .. hasHooks ? ["note: the job's hooks do not run for a restore"] : Array.Empty<string>(),
        ];
    }

    private static string Action(RestoreTarget target, bool merge)
    {
        var what = target.Paths is [""] ? target.Source.Extent : $"{Words.List(target.Paths)} in {target.Source}";
        return target switch
        {
            { Directory: null } => $"create and fill {what}",
            { HoldsData: false } => $"fill {what}, which is empty now",
            _ => $"{(merge ? "merge into" : "replace")} {what}; what is replaced is kept aside",
        };
    }
}
