using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.Files;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// Carries out a restore: extract aside, verify, stop the containers, swap, load the dumps, start the containers.
/// </summary>
internal sealed class Restorer(
    Settings settings, UndoReplay replay, RestorePlanner planner, CatalogFactory catalogOf,
    SourceFinder sources, IContainerEngine engine, StateStore states, RestorePlan plan)
{
    // A program that cannot use the restored data mostly exits within this time.
    private static readonly TimeSpan TimeToFail = TimeSpan.FromSeconds(2);

    private RestoreRequest Request => plan.Request;

    private Job Job => plan.Request.Job;

    /// <summary>
    /// Flushes the targets while they are filled, so that the disk works beside the tool rather than after it.
    /// </summary>
    private static async Task FlushWhileAsync(Task unpacking, List<PreparedTarget> targets)
    {
        try
        {
            while (await Task.WhenAny(unpacking, Task.Delay(TimeSpan.FromSeconds(0.5))) != unpacking)
            {
                foreach (var target in targets.Where(target => VolumePath.NameIn(target.Directory) is null))
                {
                    Disk.FlushFileSystem(target.Work.Root);
                }
            }
        }
        finally
        {
            // Even after a flush has failed, nothing may be cleaned up while the tool still writes.
            await unpacking;
        }
    }

    public async Task<StepSummary> RestoreAsync(StepContext step, UndoLog undoLog, CancellationToken cancel)
    {
        await BeginAsync(step, undoLog, cancel);
        var targets = await new TargetCreator(engine, sources).CreateAsync(plan.Targets, step, undoLog, cancel);
        var swap = new Swap(undoLog, step.Files);
        swap.Begin(targets.ConvertAll(target => target.Work));
        var dumps = new DumpRestore(settings, states, plan, step, undoLog);
        targets = await ExtractAsync(targets, dumps, step, cancel);

        // The containers are looked up afresh, because extracting may have taken long.
        var stopper = new ContainerStopper(engine, undoLog, step);
        var containers = await planner.ContainersAsync(
            Request, targets.Select(target => target.Planned), plan.Dumps, cancel);
        await stopper.StopAsync(containers, StopMode.Stop, cancel);
        var plans = await PlanSwapsAsync(targets, step, cancel);
        await stopper.RequireNoneStartedAsync(cancel);
        swap.Commit(plans, beforeFinal: undoLog.RemoveAll<NewTargets>);
        await stopper.FailIfStartedAsync();

        var kept = new List<string>();
        await dumps.LoadAsync(swap, stopper, kept, cancel);
        foreach (var shortfall in plan.Shortfalls)
        {
            step.Fail(shortfall);
        }

        // The replay starts the containers and cleans up.
        // Its results belong in the summary, so it cannot wait for the step's end.
        var undone = await replay.ReplayAsync(undoLog, step);
        kept.AddRange(undone.KeptFolders);
        if (step.Downtime.Restarted.Any())
        {
            await Task.Delay(TimeToFail, step.Clock, CancellationToken.None);
        }

        RecordRestore(step);
        var aside = kept.Count > 0 ? $"; the replaced data is kept in {Words.List(kept)}" : "";
        var places = plan.Targets.Select(target => $"{target.Source}").Concat(plan.Dumps.Select(dump => $"{dump}"));
        return new StepSummary($"{Request.Point.Id} -> {Words.List(places)}{step.Downtime.Summary}{aside}");
    }

    private async Task BeginAsync(StepContext step, UndoLog undoLog, CancellationToken cancel)
    {
        HalfSwappedData.RequireNoneIn(undoLog);
        await sources.RequireNotHalfSwappedAsync(
            [
                .. plan.Targets.Select(target => target.Directory),
                .. plan.Dumps.SelectMany(dump => dump.Database.DataPaths),
            ],
            cancel);
        foreach (var warning in plan.Warnings)
        {
            step.Warn(warning);
        }

        foreach (var note in plan.Notes)
        {
            step.Log.Information("{Note:l}", note);
        }
    }

    /// <summary>Unpacks the backup into the work folders, checks the result, and makes it durable.</summary>
    /// <returns>The targets, with those marked for which the backup holds a single file.</returns>
    private async Task<List<PreparedTarget>> ExtractAsync(
        List<PreparedTarget> targets, DumpRestore dumps, StepContext step, CancellationToken cancel)
    {
        var extractions = targets.ConvertAll(target => new Extraction(
            [.. target.Planned.Paths.Select(path => Path.Join(target.Planned.Source.Name, path))], target.Work.New));
        extractions.AddRange(await dumps.ExtractionsAsync(cancel));
        var catalog = catalogOf(Job, Request.Origin);
        var began = targets.Max(FileTargets.TimeOfTop);
        var unpacking = dumps.LimitMemoryAsync(
            token => catalog.UnpackAsync(Request.Point, extractions, step, token), cancel);
        await FlushWhileAsync(unpacking, targets);
        if (step.Failures.Count > 0 && Request.NeedsWholeCopy)
        {
            throw new BackupException(
                "the copy is incomplete, so nothing was restored. --restore-to an empty folder fetches what is intact");
        }

        targets = targets.ConvertAll(target => FileTargets.Recognize(target, WasFolder(target, began), step));
        CheckNotEmpty(targets, step);
        foreach (var target in targets)
        {
            CopyLivePermissions(target, step, cancel);
            step.Files.Of(target.Work.New).Flush(RawPath.From(target.Work.New));
        }

        return targets;
    }

    /// <summary>
    /// Whether a job's only source is known to have been a folder. A direct mirror without an index has a folder at
    /// its top either way, so only the record of its last sync can tell.
    /// </summary>
    /// <param name="began">When the extraction began, by the clock of the target's file system.</param>
    private bool WasFolder(PreparedTarget target, DateTimeOffset? began) =>
        Job.Backup is null && Request.Origin is SyncPart { IsMirror: true, Abilities.KeepsIndexedMirror: false } sync
            ? states.Load(Job).Of(sync).HeldData.ContainsKey("")
            : FileTargets.TimeOfTop(target) < began;

    /// <summary>
    /// Refuses a backup without files, or only warns if the user chose it. After a disaster, a scheduled run may have
    /// backed up the empty source before anyone came to restore it.
    /// </summary>
    private void CheckNotEmpty(List<PreparedTarget> targets, StepContext step)
    {
        if (Job.AllowEmpty || Request.Paths.Count > 0 || targets.Count == 0 || targets.Exists(HoldsData))
        {
            return;
        }

        var content = targets.Exists(target => target.Planned.IsFile) ? "only empty files" : "no files";
        var problem = $"{RestorePointNames.OfBackup(Request.Point)} holds {content}";
        if (Request.IsJustLatest)
        {
            throw new BackupException(
                $"{problem}. Choose an earlier one with --backup, or name this one if you mean it.");
        }

        step.Warn(problem);

        bool HoldsData(PreparedTarget target) => target.Planned.IsFile
            ? new SourceView("", target.Extracted, []) { IsFile = true }.HoldsData()
            : new SourceView("", target.Work.New, []) { Files = step.Files.Of(target.Work.New) }.HoldsData();
    }

    /// <summary>
    /// Files from a direct copy without owners and modes take those of the live files that they replace.
    /// </summary>
    private void CopyLivePermissions(PreparedTarget target, StepContext step, CancellationToken cancel)
    {
        if (!target.IsNewFolder && Job.Backup is null
            && Request.Origin is SyncPart { Route: { KeepsOwners: false } route })
        {
            new LivePermissions(step.Files.Of(target.Work.New), route)
                .Copy(RawPath.From(target.Directory), RawPath.From(target.Extracted), cancel);
        }
    }

    private async Task<List<SwapPlan>> PlanSwapsAsync(
        List<PreparedTarget> targets, StepContext step, CancellationToken cancel)
    {
        var plans = new List<SwapPlan>();
        foreach (var target in targets)
        {
            plans.Add(await PlanSwapAsync(target, step, cancel));
        }

        cancel.ThrowIfCancellationRequested();
        return plans;
    }

    private async Task<SwapPlan> PlanSwapAsync(PreparedTarget target, StepContext step, CancellationToken cancel)
    {
        if (target.Planned.IsFile)
        {
            return SwapPlan.ForFile(target.Directory, target.Extracted, target.Work);
        }

        var source = target.Planned.Source;
        var live = sources.View(Job, source, target.Directory, step);

        // Neither other jobs' stores nor a folder that belongs to the file system may be swapped away.
        string[] alsoOwn = [settings.SaveDirectory, Path.Join(live.Directory, Paths.LostAndFound)];
        live = live.Without(alsoOwn.Where(path => step.Files.Of(path).Status(RawPath.From(path)) is not null));

        var replacesSource = Request is { RestoreTo: null, Merge: false };
        var isExcluded = replacesSource
            ? await (Job.Backup ?? Request.Origin).Abilities.ExclusionsAsync(live, step, cancel)
            : null;
        var volume = source.IsVolume ? await engine.FindVolumeAsync(source.Location, cancel) : null;
        var hiddenMounts = volume is null
            ? []
            : await BoundFolderMounts.FindAsync(volume.Definition, within: "", step.Tools, cancel);
        return SwapPlan.Between(live, target.Work, target.Planned.Paths, Request.Merge, isExcluded, hiddenMounts);
    }

    /// <summary>
    /// Records the restore, which tells the guards that the sources are the job's data again. A failure only gives a
    /// warning, because without the record the guards merely distrust the sources for longer.
    /// </summary>
    private void RecordRestore(StepContext step)
    {
        if (Request is not { RestoreTo: null, Paths: [], Point.IsSuspect: false } || step.Failures.Count > 0)
        {
            return;
        }

        try
        {
            states.SaveAllButTimes(Job, states.Load(Job) with { LastRestore = step.Clock.GetUtcNow() });
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or BackupException)
        {
            step.Warn($"the restore could not be noted in the job's state: {error.Message}");
        }
    }
}
