using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Capturing;
using VBackup.Core.Engine.Guarding;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Guards;
using VBackup.Core.Repositories;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Running;

/// <summary>
/// Guards, capture with the containers held, commit, record, prune: in that order, so that no failure costs a good backup.
/// </summary>
internal sealed class BackupStep(Host host, Job job, BackupPart part, IReadOnlyList<Frame> frames, RunRequest run) : IStep
{
    private IBackupModule Module => part.Module.Instance;

    private bool IsRepository => Module is RepositoryBackup;

    public async Task<StepDescription> DescribeAsync(JobState state, StepContext step, CancellationToken cancel)
    {
        var guard = new BackupGuard(host, job, part, run.AcceptChanges, step);
        await using var gathered = new BackupSources(host, job, guard.IsStrict, step);
        state = await guard.CheckStoreAsync(state, cancel);
        (var request, state) = await PrepareAsync(guard, gathered, state, cancel);
        await using var capture = new Capture(host, job, part, request.Sources, state.Sizes, step);
        var holding = await capture.DescribeAsync(cancel);
        var outline = Module.Describe(request);
        var helpers = await step.Tools.Launcher.PrepareAsync(outline.Tools, cancel);
        var holds = state.StoreHolds.Where(hold => hold.ReleasedBy != Release.Success)
            .Select(hold => HoldMessages.Describe(job, part, hold));
        var warnings = step.Warnings.Concat(holds).Select(text => $"warn: {text}");
        return new StepDescription(
            [.. gathered.Actions, .. holding, .. helpers, .. outline.Actions, .. warnings],
            state.WithBackup(frames, request.Time, id: "planned"));
    }

    public async Task<StepSummary> RunAsync(StepContext step, CancellationToken cancel)
    {
        var started = host.Clock.GetUtcNow();
        var adoptedFrom = await new RepositoryAdoption(host, job, part, step).AdoptIfStoreIsEmptyAsync(run, cancel);

        // Accepting the loss of the store is not accepting that the sources differ from the repository that has replaced it.
        var accepts = run.AcceptChanges && adoptedFrom is null;
        var guard = new BackupGuard(host, job, part, accepts, step) { AdoptedFrom = adoptedFrom };
        await using var gathered = new BackupSources(host, job, guard.IsStrict, step);
        var recorded = host.States.Load(job);
        var (request, state) = await PrepareAsync(guard, gathered, await guard.CheckStoreAsync(recorded, cancel), cancel);
        job.Labels?.Remember(job.StateDirectory);
        recorded = RecordStoreLoss(recorded, state);

        // A missing tool is found out now, rather than with the containers down.
        await step.Tools.Launcher.PrepareAsync(Module.Describe(request).Tools, cancel);
        await using var capture = new Capture(host, job, part, request.Sources, state.Sizes, step);
        using var pending = await capture.ReadAsync(
            (sources, hold, token) => WriteAsync(request with { Sources = sources, HoldAsync = hold }, recorded, step, token),
            readerHolds: IsRepository, cancel);

        // The commit point: from here on, the backup counts.
        var backup = await pending.CommitAsync(cancel);
        var pruned = await RecordAndPruneAsync(state.WithBackup(frames, request.Time, backup.Id), pending, step, cancel);

        HoldMessages.Report(job, part, state.StoreHolds, step);
        foreach (var source in request.Sources.Where(source => !state.HeldData[source.Name] && !job.AllowEmpty && IsListed(source)))
        {
            step.Warn($"the source {source.Directory} holds no files");
        }

        var took = Words.Duration(host.Clock.GetUtcNow() - started);
        var sizes = $"{Words.Size(backup.SourceBytes)} -> {Words.Size(backup.StoredBytes)}";
        return new StepSummary($"{sizes} in {took}{capture.Summary}{(pruned > 0 ? $", {pruned} pruned" : "")}", backup.StoredBytes);
    }

    /// <summary>Gathers the sources and applies the guards to them. The state that it returns holds what the guards found.</summary>
    private async Task<(BackupRequest Request, JobState State)> PrepareAsync(
        BackupGuard guard, BackupSources gathered, JobState state, CancellationToken cancel)
    {
        var (sources, scan) = await gathered.GatherAsync(state, cancel);
        var now = host.Clock.GetUtcNow();
        state = await guard.CheckSourcesAsync(state, scan, now, cancel);
        var request = new BackupRequest(job.Store, sources, frames, part.Retention, part.Verify, host.Settings.NoDocker, now)
        {
            Spared = state.StoreHolds.HeldBackups(),
            IsSuspect = SuspectTimes.OfStore(state).Include,
            SparesAll = !MayPrune(state),
        };
        return (request, state);
    }

    /// <summary>At once: after a kill behind the commit, the store would look sound, and a sync would mirror it.</summary>
    /// <returns>What is on record now.</returns>
    private JobState RecordStoreLoss(JobState recorded, JobState found)
    {
        var losses = found.Holds.Where(hold => hold.Cause == HoldCause.StoreLost).Except(recorded.Holds).ToList();
        if (losses.Count > 0)
        {
            recorded = recorded with { Holds = recorded.Holds.AddRange(losses) };
            host.States.Save(job, recorded);
        }

        return recorded;
    }

    /// <summary>A repository is changed in place, so it counts as unfinished until all has gone well.</summary>
    private Task<IPendingBackup> WriteAsync(BackupRequest request, JobState recorded, StepContext step, CancellationToken cancel)
    {
        if (IsRepository)
        {
            host.States.Save(job, recorded.WithHold(part, StandardHolds.Unfinished));
        }

        return Module.CaptureAsync(request, step, cancel);
    }

    /// <returns>How many backups were pruned.</returns>
    private async Task<int> RecordAndPruneAsync(JobState state, IPendingBackup committed, StepContext step, CancellationToken cancel)
    {
        await step.FollowUpAsync("note the guards' findings in the store", () => Task.Run(() => GuardFile.Write(job, state)));

        // Pruning is the first to read a repository's old data, and so to miss it.
        host.States.Save(job, IsRepository ? state.WithHold(part, StandardHolds.Unfinished) : state);
        var pruned = 0;
        await step.FollowUpAsync("prune", async () =>
        {
            pruned = MayPrune(state) ? await committed.PruneAsync(cancel) : 0;
            if (IsRepository)
            {
                host.States.Save(job, state);
            }
        });
        return pruned;
    }

    private bool IsListed(SourceView source) => job.Sources.Any(listed => listed.Name == source.Name);

    /// <summary>A module that cannot prune around single backups does not prune at all while any is held.</summary>
    private bool MayPrune(JobState state) =>
        Module is ISupportsPinning ? !state.StoreHolds.KeepAll() : !state.StoreHolds.Forbid(Forbidden.Deleting);
}
