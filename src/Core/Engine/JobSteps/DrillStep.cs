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

namespace VBackup.Core.Engine.JobSteps;

/// <summary>
/// Proves that the newest backup restores: unpacks it aside, counts what came out,
/// and lets the user's command judge it.
/// </summary>
internal sealed class DrillStep(
    Settings settings, StateStore states, CatalogFactory catalogOf, Verifier verifier, DrillPlaces places,
    Job job, DrillPart part) : IStep
{
    private string Place =>
        part.IsEncrypted ? "on a disk that may hold its plain data" : $"in {settings.StateDirectory}";

    public Task<StepDescription> DescribeAsync(JobState state, StepContext step, CancellationToken cancel)
    {
        List<string> actions = [$"restore the newest backup into a scratch folder {Place}, and check it"];
        if (part.Command is { } command)
        {
            actions.Add($"run there: {command}");
        }

        actions.Add("remove that folder");
        return Task.FromResult(new StepDescription(actions, state));
    }

    public async Task<StepSummary> RunAsync(StepContext step, UndoLog undoLog, CancellationToken cancel)
    {
        var started = step.Clock.GetUtcNow();
        var catalog = catalogOf(job, part.Backup);
        var point = catalog.Selector.Choose(await catalog.ListAsync(cancel), id: null);

        var folders = part.IsEncrypted
            ? await places.ForEncryptedAsync(job, point, await SourceNamesAsync(catalog, point, cancel), step, cancel)
            : DrillFolders.InSaveDirectory(job, step);
        return await RestoreAndCheckAsync(catalog, point, folders, started, step, cancel);
    }

    private static async Task<IReadOnlyList<string>> SourceNamesAsync(
        BackupCatalog catalog, RestorePoint point, CancellationToken cancel)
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

        var restored = Check(
            point, [.. folders.Extractions.Select(unpacked => new SourceView("", unpacked.Directory, []))], cancel);
        if (part.Command is { } command)
        {
            step.Progress("running the command");
            await step.Tools.RunAsync(
                ToolCall.Shell($"the drill's command `{command}`", command, folder, part.Setup.Timeout).WithEnvironment(
                    ("VBACKUP_RESTORED", folder), ("VBACKUP_JOB", job.Name),
                    (OrphanedTools.Variable, OrphanedTools.Mark)),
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
        // The manifest counts each source's own folder. The walk finds those of named sources,
        // but an unnamed source is its root.
        var entries = restored.Sum(view => FileTree.Walk(view.Root, _ => false, skipsUnreadable: true).LongCount())
            + (point.SourceNames is [""] ? 1 : 0);
        var sizes = restored.ConvertAll(view => view.Measure(null, cancel));
        var total = new SourceSize(sizes.Sum(size => size.Files), sizes.Sum(size => size.Bytes));
        if (point.Flaw == Flaw.Partial)
        {
            throw new BackupException($"the backup {point.Id} is partial, and there is no complete one.");
        }

        if (point.Entries is { } listed && listed != entries)
        {
            throw new BackupException(
                $"the backup {point.Id} unpacked to {entries} entries, and its manifest says {listed}.");
        }

        if (total.Files == 0 && !job.AllowEmpty)
        {
            throw new BackupException($"the backup {point.Id} holds no files.");
        }

        return total;
    }
}
