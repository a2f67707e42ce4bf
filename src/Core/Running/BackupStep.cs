using System.Collections.Immutable;
using VBackup.Core.Containers;
using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.State;

namespace VBackup.Core.Running;

/// <summary>
/// Guards, capture with the containers held, commit, record, prune: in that order, so that no failure costs a good backup.
/// </summary>
internal sealed class BackupStep(Host host, Job job, BackupPart part, IReadOnlyList<Frame> frames, RunRequest run) : IStep
{
    private IBackupModule Module => part.Module.Instance;

    public async Task<IReadOnlyList<string>> DescribeAsync(JobState state, CancellationToken cancel)
    {
        Guards.CheckStore(job, state, run.AcceptChanges);
        var (request, _) = await PrepareAsync(state, cancel);
        var containers = await ContainerFinder.RequireAsync(host.Engine, part.Setup.Containers, cancel);
        return [.. ContainerHold.Describe(containers), .. await Module.DescribeAsync(request, cancel)];
    }

    public async Task<StepSummary> RunAsync(StepContext step, CancellationToken cancel)
    {
        var state = host.States.Load(job);
        if (Guards.CheckStore(job, state, run.AcceptChanges))
        {
            // The remote copy is now all that is left of the older backups.
            state = state.WithoutDestination();
        }

        var (request, holdsData) = await PrepareAsync(state, cancel);

        // A missing tool is found out now, rather than with the containers down.
        _ = await Module.DescribeAsync(request, cancel);

        var containers = await ContainerFinder.RequireAsync(host.Engine, part.Setup.Containers, cancel);
        var hold = new ContainerHold(host.Engine, job.StateDirectory, host.Clock, step);
        using var pending = await hold.WhileHeldAsync(containers, () => Module.CaptureAsync(request, step, cancel), cancel);
        var backup = await pending.CommitAsync(cancel);
        StateStore.Save(job, state.WithBackup(frames, request.Time, backup.Id) with { HeldData = holdsData });

        var pruned = 0;
        await step.FollowUpAsync("prune", async () => pruned = await pending.PruneAsync(cancel));

        foreach (var source in request.Sources.Where(source => !holdsData[source.Name] && !job.AllowEmpty))
        {
            step.Warn($"the source {source.Directory} holds no files");
        }

        var took = Words.Duration(host.Clock.GetUtcNow() - request.Time);
        var sizes = $"{Words.Size(backup.SourceBytes)} -> {Words.Size(backup.StoredBytes)}";
        return new StepSummary($"{sizes} in {took}{hold.Summary}{(pruned > 0 ? $", {pruned} pruned" : "")}", backup.StoredBytes);
    }

    private async Task<(BackupRequest Request, ImmutableDictionary<string, bool> HoldsData)> PrepareAsync(
        JobState state, CancellationToken cancel)
    {
        var sources = await host.Sources.ViewAsync(job, part, cancel);
        var hasCopies = state.HasBackups || (await Module.ListAsync(job.Store, cancel)).Count > 0;
        var holdsData = Guards.CheckSources(sources, state, hasCopies, job.AllowEmpty || run.AcceptChanges);
        return (
            new BackupRequest(job.Store, sources, frames, part.Retention, part.Verify, host.Settings.NoDocker, host.Clock.GetUtcNow()),
            holdsData);
    }
}
