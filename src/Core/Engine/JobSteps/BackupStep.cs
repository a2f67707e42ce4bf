using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Capturing;
using VBackup.Core.Engine.Guarding;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Guards;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.JobSteps;

/// <summary>Makes one backup. The order of its phases sees to it that no failure costs a good backup.</summary>
/// <param name="frames">The frames that are due.</param>
internal sealed class BackupStep(
    StateStore states, SecretResolver secrets, SourceGatherer gatherer, CaptureFactory newCapture,
    RepositoryAdoption adoption, ChangeDetector changes, Job job, BackupPart part, IReadOnlyList<Frame> frames,
    RunRequest run) : IStep
{
    private readonly BackupRecorder _recorder = new(states, job, part);

    private IBackupModule Module => part.Module.Instance;

    public async Task<StepSummary> RunAsync(StepContext step, UndoLog undoLog, CancellationToken cancel)
    {
        var started = step.Clock.GetUtcNow();

        // Guard: gather the sources, and refuse or hold what would harm the earlier backups.
        var sourceStamp = await changes.StampSourcesAsync(job, part, step, cancel);
        var (request, state) = await GuardAsync(step, undoLog, cancel);

        // Capture: take a snapshot or a stage, with the containers stopped only for its last moment.
        var capture = newCapture(job, part, request.Sources, state.Sizes, step, undoLog);
        await capture.TakeCopiesAsync(cancel);

        // Write: the module stores the sources, where they do not count as a backup yet.
        using var pending = await capture.ReadAsync(
            (sources, stop, token) => WriteAsync(request, sources, stop, step, token), cancel);

        // Verify: read back what was written.
        await pending.VerifyAsync(cancel);

        // Commit: from here on, the backup counts.
        var backup = await pending.CommitAsync(cancel);

        // Record: the job's state and the store learn of the backup, and of what the guards have found.
        state = state.WithBackup(frames, request.Time, backup.Id).WithScope(job, part);
        await _recorder.RecordBackupAsync(state, step);

        // Prune: remove what neither the retention nor a hold keeps.
        var pruned = await PruneAsync(pending, request, state, step, cancel);

        ReportFindings(request, state, step);
        _recorder.RecordStamp(sourceStamp, step);
        var sizes = $"{Words.Size(backup.SourceBytes)} -> {Words.Size(backup.StoredBytes)}";
        var took = Words.Duration(step.Clock.GetUtcNow() - started);
        return new StepSummary(
            $"{sizes} in {took}{capture.Summary}{(pruned > 0 ? $", {pruned} pruned" : "")}", backup.StoredBytes);
    }

    public async Task<StepDescription> DescribeAsync(JobState state, StepContext step, CancellationToken cancel)
    {
        // A dry run records nothing in the undo log.
        var undoLog = new UndoLog(job.StateDirectory);
        RequireDiskMounted(state);
        var guard = new BackupGuard(secrets, job, part, run.AcceptChanges, step);
        state = await guard.CheckStoreAsync(state, cancel);
        var gathered = await gatherer.GatherAsync(job, state, guard.IsStrict, step, undoLog, cancel);
        (var request, state) = await CheckSourcesAsync(guard, gathered, state, step, cancel);

        var capturing = await newCapture(job, part, request.Sources, state.Sizes, step, undoLog).DescribeAsync(cancel);
        var outline = Module.Describe(request);
        var helpers = await step.Tools.Launcher.PrepareAsync(outline.Tools, cancel);
        var holds = state.StoreHolds
            .Where(hold => hold.ReleasedBy != Release.Success)
            .Select(hold => HoldMessages.Describe(job, part, hold));
        var warnings = step.Warnings.Concat(holds).Select(text => $"warn: {text}");
        return new StepDescription(
            [.. gathered.Actions, .. capturing, .. helpers, .. outline.Actions, .. warnings],
            state.WithBackup(frames, request.Time, id: "planned").WithScope(job, part));
    }

    /// <returns>The request for the module, and the job's state with what the guards have found.</returns>
    private async Task<(BackupRequest Request, JobState State)> GuardAsync(
        StepContext step, UndoLog undoLog, CancellationToken cancel)
    {
        RequireDiskMounted(states.Load(job));
        var adoptedFrom = await adoption.AdoptIfStoreIsEmptyAsync(run, step, cancel);

        // Accepting the loss of the store is not accepting that the sources differ from the repository
        // that has replaced it.
        var acceptsChanges = run.AcceptChanges && adoptedFrom is null;
        var guard = new BackupGuard(secrets, job, part, acceptsChanges, step) { AdoptedFrom = adoptedFrom };
        var state = await guard.CheckStoreAsync(states.Load(job), cancel);
        var gathered = await gatherer.GatherAsync(job, state, guard.IsStrict, step, undoLog, cancel);
        (var request, state) = await CheckSourcesAsync(guard, gathered, state, step, cancel);
        _recorder.RecordBeginning(state);

        // A missing tool is found out now, rather than with the containers down.
        await step.Tools.Launcher.PrepareAsync(Module.Describe(request).Tools, cancel);
        return (request, state);
    }

    private void RequireDiskMounted(JobState state)
    {
        if (!run.AcceptChanges && KnownStores.DescribeUnpluggedDisk(job, state) is { } problem)
        {
            throw new BackupException(problem);
        }
    }

    private async Task<(BackupRequest Request, JobState State)> CheckSourcesAsync(
        BackupGuard guard, GatheredSources gathered, JobState state, StepContext step, CancellationToken cancel)
    {
        var now = step.Clock.GetUtcNow();
        state = await guard.CheckSourcesAsync(state, gathered.Scan, now, cancel);
        var holds = state.StoreHolds;

        // A module that cannot prune around single backups does not prune at all while any backup is held.
        var keepsAll = part.Abilities.SupportsPinning ? holds.KeepAll() : holds.Forbid(Forbidden.Deleting);
        if (!keepsAll && ScopeRules.ChangeAgainstDeleting(job, part, state, run.AcceptChanges) is { } change)
        {
            keepsAll = true;
            step.Warn(ScopeRules.Warning(job, part, change));
        }

        var request = BackupRequest.For(
            step, job.Store, gathered.Sources, frames, part.Retention, part.Verify, now) with
        {
            Pinned = holds.HeldBackups(),
            IsSuspect = SuspectTimes.OfStore(state).Include,
            KeepsAll = keepsAll,
        };
        return (request, state);
    }

    private Task<IPendingBackup> WriteAsync(
        BackupRequest request, IReadOnlyList<SourceView> sources, Func<Task> stopContainers,
        StepContext step, CancellationToken cancel)
    {
        _recorder.RecordWriting();
        return Module.CaptureAsync(
            request with { Sources = sources, StopContainersAsync = stopContainers }, step, cancel);
    }

    /// <summary>A failure to prune fails the step, but the new backup stays.</summary>
    /// <returns>How many backups were pruned.</returns>
    private async Task<int> PruneAsync(
        IPendingBackup committed, BackupRequest request, JobState state, StepContext step, CancellationToken cancel)
    {
        var pruned = 0;
        await step.FollowUpAsync("prune", async () =>
        {
            var keepsAll = request.KeepsAll || await step.PostponesPruningAsync(cancel);
            pruned = keepsAll ? 0 : await committed.PruneAsync(cancel);
            _recorder.RecordPruned(state);
        });
        return pruned;
    }

    private void ReportFindings(BackupRequest request, JobState state, StepContext step)
    {
        HoldMessages.Report(job, part, state.StoreHolds, step);
        var listed = request.Sources.Where(source => job.Sources.Any(own => own.Name == source.Name));
        foreach (var source in listed.Where(source => !job.AllowEmpty && !state.HeldData[source.Name]))
        {
            step.Warn($"the source {source.Directory} holds no files");
        }
    }
}
