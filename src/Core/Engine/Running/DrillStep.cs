using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Repositories;
using VBackup.Core.State.Jobs;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Running;

/// <summary>Proves that the newest backup restores: unpacks it aside, counts what came out, and lets the user's command judge it.</summary>
internal sealed class DrillStep(Host host, Job job, DrillPart part) : IStep
{
    private string Place => part.IsEncrypted ? "on a disk that may hold its plain data" : $"in {host.Settings.StateDirectory}";

    public Task<StepDescription> DescribeAsync(JobState state, StepContext step, CancellationToken cancel) => Task.FromResult(
        new StepDescription(
            [
                $"restore the newest backup into a scratch folder {Place}, and check it",
                .. part.Command is { } command ? [$"run there: {command}"] : Array.Empty<string>(),
                "remove that folder",
            ],
            state));

    public async Task<StepSummary> RunAsync(StepContext step, CancellationToken cancel)
    {
        var (started, catalog) = (host.Clock.GetUtcNow(), new BackupCatalog(host, job, part.Backup));
        var point = catalog.Choose(await catalog.ListAsync(cancel), id: null);

        var folders = part.IsEncrypted
            ? await DrillFolders.ForEncryptedAsync(host, job, point, await SourceNamesAsync(catalog, point, cancel), step, cancel)
            : DrillFolders.InSaveDirectory(job, step);
        try
        {
            return await RestoreAndCheckAsync(catalog, point, folders, started, step, cancel);
        }
        finally
        {
            // Now, because an after hook may unmount their disk.
            await step.FollowUpAsync("remove the drill's copy", () => Task.Run(step.Workspace.DeleteOutside, CancellationToken.None));
        }
    }

    private static async Task<IReadOnlyList<string>> SourceNamesAsync(BackupCatalog catalog, RestorePoint point, CancellationToken cancel)
    {
        var names = point.SourceNames ?? await catalog.SourceNamesAsync(point, cancel);
        return names is [_, ..] ? names : [""];
    }

    private async Task<StepSummary> RestoreAndCheckAsync(
        BackupCatalog catalog, RestorePoint point, DrillFolders folders, DateTimeOffset started, StepContext step,
        CancellationToken cancel)
    {
        var folder = folders.Root;
        try
        {
            await catalog.UnpackAsync(point, folders.Extractions, step, cancel);
        }
        catch (BackupException)
        {
            // An archive has marked itself. Whether a repository is at fault, only its check tells, and the syncs come next.
            var inspection = new Inspection(host, job, part.Backup);
            await (part.Backup.Module.Instance is RepositoryBackup
                ? inspection.CheckAndRecordAsync(step, cancel)
                : inspection.DiscountDamagedAsync(cancel));
            throw;
        }

        var restored = Check(point, [.. folders.Extractions.Select(unpacked => new SourceView("", unpacked.Directory, []))], cancel);
        if (part.Command is { } command)
        {
            step.Progress("running the command");
            await step.Tools.RunAsync(
                ToolCall.Shell($"the drill's command `{command}`", command, folder, part.Setup.Timeout).WithEnvironment(
                    ("VBACKUP_RESTORED", folder), ("VBACKUP_JOB", job.Name), (OrphanedTools.Variable, OrphanedTools.Mark)),
                cancel);
        }

        if (step.Failures.Count == 0)
        {
            host.States.SaveAllButTimes(job, host.States.Load(job).WithDrill(part.Frame, started));
        }

        return new StepSummary(
            $"restored {point.Id}: {restored} in {Words.Duration(host.Clock.GetUtcNow() - started)}"
            + (part.Command is null ? "" : ", and the command passed"),
            restored.Bytes);
    }

    private SourceSize Check(RestorePoint point, List<SourceView> restored, CancellationToken cancel)
    {
        // Named sources are folders in it. An unnamed one is the folder itself.
        var entries = restored.Sum(view => FileTree.Walk(view.Root, _ => false, skipsUnreadable: true).LongCount())
            + (point.SourceNames is [""] ? 1 : 0);
        var tallies = restored.ConvertAll(view => view.Measure(null, cancel));
        var tally = new SourceSize(tallies.Sum(one => one.Files), tallies.Sum(one => one.Bytes));
        var problem = point.Flaw == Flaw.Partial ? "is partial, and there is no complete one"
            : point.Entries is { } listed && listed != entries ? $"unpacked to {entries} entries, and its manifest says {listed}"
            : tally.Files == 0 && !job.AllowEmpty ? "holds no files"
            : null;
        return problem is null ? tally : throw new BackupException($"the backup {point.Id} {problem}.");
    }
}
