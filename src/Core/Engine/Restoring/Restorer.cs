using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Restoring;

/// <summary>Carries out a restore: extract aside, verify, stop the containers, swap, load the dumps, start them.</summary>
internal sealed class Restorer(Host host, RestorePlan plan)
{
    // A program that cannot use the restored data mostly says so within this.
    private static readonly TimeSpan TimeToFail = TimeSpan.FromSeconds(2);

    private RestoreRequest Request => plan.Request;

    private Job Job => plan.Request.Job;

    public async Task RunAsync(CancellationToken cancel)
    {
        InterruptedRestores.Announce(Job.StateDirectory, host.Log, isBeginning: true);
        await new StepRunner(host).RunAsync(new StepId(Job.Name, StepKind.Restore), [], step => RestoreAsync(step, cancel), cancel);
        InterruptedRestores.Announce(Job.StateDirectory, host.Log);
    }

    private static VolumeDefinition DefinitionOf(Source source) => source.Definition ?? VolumeDefinition.Plain(source.Location);

    /// <summary>The disk then works beside the tool, and not after it.</summary>
    private static async Task FlushingMeanwhileAsync(Task unpacking, IEnumerable<string> targets)
    {
        try
        {
            while (await Task.WhenAny(unpacking, Task.Delay(TimeSpan.FromSeconds(0.5))) != unpacking)
            {
                targets.Where(target => VolumePath.NameIn(target) is null).ToList().ForEach(Disk.FlushFileSystem);
            }
        }
        finally
        {
            // Whatever a flush has said, nothing may be cleaned up under the tool's hands.
            await unpacking;
        }
    }

    private async Task<StepSummary> RestoreAsync(StepContext step, CancellationToken cancel)
    {
        Swap.RequireNonePending(Job.StateDirectory);
        await host.Sources.RequireNotHalfSwappedAsync(
            [.. plan.Targets.Select(target => target.Directory), .. plan.Dumps.SelectMany(dump => dump.Database.DataPaths)], cancel);
        foreach (var caution in plan.Cautions)
        {
            step.Warn(caution);
        }

        plan.Notes.ToList().ForEach(note => step.Log.Information("{Note:l}", note));
        var swap = new Swap(Job.StateDirectory, step.Files);
        swap.NoteNewTargets(FindNewTargets());
        try
        {
            return await ExtractAndSwapAsync(swap, step, cancel);
        }
        finally
        {
            await step.FollowUpAsync("remove the new, empty folders and volumes", () => swap.RemoveNewTargetsAsync(host.Connect));
        }
    }

    private NewTargets FindNewTargets()
    {
        var volumes = plan.Targets.Where(target => target.Directory is null).Select(target => DefinitionOf(target.Source)).ToList();
        var folders = plan.Targets.Where(target => !target.Source.IsVolume).Select(target => target.Directory)
            .Concat(volumes.Select(LocalFolderOf));
        return new NewTargets(
            NewTargets.MissingFolders(folders.OfType<string>()),
            volumes.ConvertAll(volume => volume.Name),
            volumes.Count > 0 ? host.Engine.Address : null);
    }

    /// <summary>The folder of this machine that a volume binds, if it binds one.</summary>
    private string? LocalFolderOf(VolumeDefinition volume) => host.Engine.IsLocal ? volume.BoundPath : null;

    private async Task<StepSummary> ExtractAndSwapAsync(Swap swap, StepContext step, CancellationToken cancel)
    {
        var sites = new List<(RestoreTarget Target, WorkFolder Work)>();
        var existing = plan.Targets.Where(target => target.Source.IsVolume || Directory.Exists(target.Directory))
            .Select(target => target.Source.Name)
            .ToList();
        foreach (var target in plan.Targets)
        {
            var directory = target.Directory ?? await CreateVolumeAsync(target.Source, cancel);
            if (!target.Source.IsVolume)
            {
                Directory.CreateDirectory(directory);
            }

            sites.Add((target with { Directory = directory }, WorkFolder.For(directory, host.Clock.GetUtcNow())));
        }

        var hold = new ContainerStopper(host.Engine, Job.StateDirectory, host.Clock, step);
        var (dumps, kept) = (new DumpRestore(host.Settings, host.States, host.Clock, plan, step), new List<string>());
        try
        {
            swap.Begin([.. sites.Select(site => site.Work)]);
            var extractions = sites.ConvertAll(site =>
                new Extraction([.. site.Target.Paths.Select(path => Path.Join(site.Target.Source.Name, path))], site.Work.New));
            extractions.AddRange(await dumps.ExtractionsAsync(cancel));
            var catalog = new BackupCatalog(host, Job, Request.Origin);
            var unpacking = dumps.LimitMemoryAsync(token => catalog.UnpackAsync(Request.Point, extractions, step, token), cancel);
            await FlushingMeanwhileAsync(unpacking, sites.Select(site => site.Target.Directory!));
            if (step.Failures.Count > 0 && (Request.RestoreTo is null || Request.Merge))
            {
                throw new BackupException(
                    "the copy is incomplete, so nothing was restored. --restore-to an empty folder fetches what is intact");
            }

            CheckNotEmpty(sites.Select(site => site.Work), step);
            foreach (var (target, work) in sites.Where(site => existing.Contains(site.Target.Source.Name)))
            {
                CopyLivePermissions(target, work, step, cancel);
            }

            sites.ForEach(site => step.Files.Of(site.Work.New).Flush(RawPath.From(site.Work.New)));

            // Looked up afresh, because extracting may have taken long.
            var containers = await new RestorePlanner(host).ContainersAsync(Request, sites.Select(site => site.Target), plan.Dumps, cancel);
            await hold.HoldAsync(containers, StopMode.Stop, cancel);
            var plans = new List<SwapPlan>();
            foreach (var (target, work) in sites)
            {
                plans.Add(await PlanSwapAsync(target, work, step, cancel));
            }

            cancel.ThrowIfCancellationRequested();
            await hold.RequireNoneStartedAsync(cancel);
            swap.Commit(plans);
            await hold.FailIfStartedAsync();
            await dumps.LoadAsync(swap, hold, kept, cancel);
            plan.Shortfalls.ToList().ForEach(step.Fail);
        }
        finally
        {
            if (swap.IsHalfDone)
            {
                step.Fail(Swap.StaysStopped);
            }
            else
            {
                await hold.ReleaseAsync();
                await step.FollowUpAsync(
                    "remove the extracted files", () => Task.Run(() => kept.AddRange(swap.CleanUp()), CancellationToken.None));
            }
        }

        await Task.Delay(hold.Summary.Length > 0 ? TimeToFail : TimeSpan.Zero, host.Clock, CancellationToken.None);
        await hold.WarnOfExitedAsync();
        RecordRestore(step);
        var aside = kept.Count > 0 ? $"; the replaced data is kept in {Words.List(kept)}" : "";
        var places = plan.Targets.Select(target => $"{target.Source}").Concat(plan.Dumps.Select(dump => $"{dump}"));
        return new StepSummary($"{Request.Point.Id} -> {Words.List(places)}{hold.Summary}{aside}");
    }

    /// <summary>Does nothing unless the files come from a direct copy that holds no owners and modes.</summary>
    private void CopyLivePermissions(RestoreTarget target, WorkFolder work, StepContext step, CancellationToken cancel)
    {
        if (Job.Backup is null && Request.Origin is SyncPart { Route: { KeepsOwners: false } route })
        {
            var fetched = RawPath.From(Path.Join(work.New, target.Source.Name));
            new LivePermissions(step.Files.Of(work.New), route).Copy(RawPath.From(target.Directory!), fetched, cancel);
        }
    }

    /// <summary>Tells the guards that the sources are the job's data again. Without the record they only stay wary for longer.</summary>
    private void RecordRestore(StepContext step)
    {
        if (Request is not { RestoreTo: null, Paths: [], Point.IsSuspect: false } || step.Failures.Count > 0)
        {
            return;
        }

        try
        {
            host.States.SaveAllButTimes(Job, host.States.Load(Job) with { LastRestore = host.Clock.GetUtcNow() });
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or BackupException)
        {
            step.Warn($"the restore could not be noted in the job's state: {error.Message}");
        }
    }

    /// <summary>After a disaster, a scheduled run may have backed up the empty source before anyone came to restore it.</summary>
    private void CheckNotEmpty(IEnumerable<WorkFolder> folders, StepContext step)
    {
        if (Job.AllowEmpty || Request.Paths.Count > 0 || plan.Targets.Count == 0
            || folders.Any(folder => new SourceView("", folder.New, []) { Files = step.Files.Of(folder.New) }.HoldsData()))
        {
            return;
        }

        var problem = $"the backup {Request.Point.Id} holds no files";
        step.Warn(Request.IsJustLatest
            ? throw new BackupException($"{problem}. Choose an earlier one with --backup, or name this one if you mean it.")
            : problem);
    }

    private async Task<string> CreateVolumeAsync(Source source, CancellationToken cancel)
    {
        var volume = DefinitionOf(source);
        if (LocalFolderOf(volume) is { } folder)
        {
            Directory.CreateDirectory(folder);
        }

        // A request that is abandoned halfway could create the volume after the clean-up has looked for it.
        await host.Engine.CreateVolumeAsync(volume, CancellationToken.None);
        return await host.Sources.LocateAsync(source, cancel) ?? throw new BackupException($"Docker did not create the {source}.");
    }

    private async Task<SwapPlan> PlanSwapAsync(RestoreTarget target, WorkFolder work, StepContext step, CancellationToken cancel)
    {
        var live = host.Sources.View(Job, target.Source, target.Directory!, step);

        // Other jobs' stores must not be swept aside either, nor a folder that belongs to the file system.
        string[] alsoOwn = [host.Settings.SaveDirectory, Path.Join(live.Directory, Paths.LostAndFound)];
        live = live.Without(alsoOwn.Where(path => step.Files.Of(path).Status(RawPath.From(path)) is not null));
        var excluding = ((object?)Job.Backup?.Module.Instance ?? ((SyncPart)Request.Origin).Module.Instance) as IExcluding;
        var isExcluded = excluding is null || Request.RestoreTo is not null || Request.Merge
            ? null
            : await excluding.ExclusionsAsync(live, host.Settings.NoDocker, step, cancel);
        var volume = target.Source.IsVolume ? await host.Engine.FindVolumeAsync(target.Source.Location, cancel) : null;
        var hiddenMounts = volume is null ? [] : await BoundFolderMounts.FindAsync(volume.Definition, within: "", step.Tools, cancel);
        return SwapPlan.Between(live, work, target.Paths, Request.Merge, isExcluded, hiddenMounts);
    }
}
