using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.Repositories;
using VBackup.Core.Restoring;
using VBackup.Core.State;
using VBackup.Core.Tools;

namespace VBackup.Core.Running;

/// <summary>Proves that the newest backup restores: unpacks it aside, counts what came out, and lets the user's command judge it.</summary>
internal sealed class DrillStep(Host host, Job job, DrillPart part) : IStep
{
    public Task<StepDescription> DescribeAsync(JobState state, StepContext step, CancellationToken cancel) => Task.FromResult(
        new StepDescription(
            [
                $"restore the newest backup into a scratch folder in {host.Settings.StateDirectory}, and check it",
                .. part.Command is { } command ? [$"run there: {command}"] : Array.Empty<string>(),
                "remove that folder",
            ],
            state));

    public async Task<StepSummary> RunAsync(StepContext step, CancellationToken cancel)
    {
        var (started, catalog) = (host.Clock.GetUtcNow(), new RestoreCatalog(host, job, part.Backup));
        var point = catalog.Choose(await catalog.ListAsync(cancel), id: null);

        // One level down: the folder gets the mode of the source, and the one above keeps it private.
        var folder = Disk.CreatePrivateDirectory(Path.Join(step.Workspace.NewDirectory("drill"), job.Name));
        try
        {
            await catalog.UnpackAsync(point, [new Extraction([""], folder)], step, cancel);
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

        var restored = Check(point, new SourceView("", folder, []), cancel);
        if (part.Command is { } command)
        {
            step.Progress("running the command");
            await step.Tools.RunAsync(
                ToolCall.Shell($"the drill's command `{command}`", command, folder, part.Setup.Timeout).WithEnvironment(
                    ("VBACKUP_RESTORED", folder), ("VBACKUP_JOB", job.Name), (Orphans.Variable, Orphans.Mark)),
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

    private Tally Check(RestorePoint point, SourceView restored, CancellationToken cancel)
    {
        // Named sources are folders in it. An unnamed one is the folder itself.
        var entries = FileTree.Walk(restored.Root, _ => false, skipsUnreadable: true).LongCount() + (point.SourceNames is [""] ? 1 : 0);
        var tally = restored.Measure(null, cancel);
        var problem = point.Flaw == Flaw.Partial ? "is partial, and there is no complete one"
            : point.Entries is { } listed && listed != entries ? $"unpacked to {entries} entries, and its manifest says {listed}"
            : tally.Files == 0 && !job.AllowEmpty ? "holds no files"
            : null;
        return problem is null ? tally : throw new BackupException($"the backup {point.Id} {problem}.");
    }
}
