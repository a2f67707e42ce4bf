using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Undo;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Running;

/// <summary>Proves that the newest backup restores: unpacks it aside, counts what came out, and lets the user's command judge it.</summary>
internal sealed class DrillStep(
    Settings settings, StateStore states, CatalogFactory catalogOf, Verifier verifier, DrillPlaces places, Job job, DrillPart part) : IStep
{
    private string Place => part.IsEncrypted ? "on a disk that may hold its plain data" : $"in {settings.StateDirectory}";

    public Task<StepDescription> DescribeAsync(JobState state, StepContext step, CancellationToken cancel) => Task.FromResult(
        new StepDescription(
            [
                $"restore the newest backup into a scratch folder {Place}, and check it",
                .. part.Command is { } command ? [$"run there: {command}"] : Array.Empty<string>(),
                "remove that folder",
            ],
            state));

    public async Task<StepSummary> RunAsync(StepContext step, UndoLog undoLog, CancellationToken cancel)
    {
        var started = step.Clock.GetUtcNow();
        var catalog = catalogOf(job, part.Backup);
        var point = catalog.Choose(await catalog.ListAsync(cancel), id: null);

        var folders = part.IsEncrypted
            ? await places.ForEncryptedAsync(job, point, await SourceNamesAsync(catalog, point, cancel), step, cancel)
            : DrillFolders.InSaveDirectory(job, step);
        return await RestoreAndCheckAsync(catalog, point, folders, started, step, cancel);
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
            await verifier.LookForDamageAsync(job, part.Backup, step, cancel);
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
            states.SaveAllButTimes(job, states.Load(job).WithDrill(part.Frame, started));
        }

        return new StepSummary(
            $"restored {point.Id}: {restored} in {Words.Duration(step.Clock.GetUtcNow() - started)}"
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
