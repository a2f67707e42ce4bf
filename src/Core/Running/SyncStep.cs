using System.Collections.Immutable;
using VBackup.Core.Containers;
using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.State;

namespace VBackup.Core.Running;

/// <summary>Guards, transfer with the containers held, record.</summary>
internal sealed class SyncStep(Host host, Job job, SyncPart part, RunRequest run) : IStep
{
    private ISyncModule Module => part.Module.Instance;

    private bool AllowEmpty => job.AllowEmpty || run.AcceptChanges;

    public async Task<IReadOnlyList<string>> DescribeAsync(JobState state, CancellationToken cancel)
    {
        var request = await RequestAsync(state, cancel);

        // The store cannot be judged before the backup of the same run has been written to it.
        if (state.NewestBackup == host.States.Load(job).NewestBackup)
        {
            await GuardAsync(request, state, cancel);
        }

        var containers = await ContainerFinder.RequireAsync(host.Engine, part.Setup.Containers, cancel);
        string[] caution = request.MayDelete ? [] : [$"delete nothing: there is no record of a sync with {Module.Route.Remote}"];
        return [.. ContainerHold.Describe(containers), .. Module.Describe(request), .. caution];
    }

    public async Task<StepSummary> RunAsync(StepContext step, CancellationToken cancel)
    {
        var (state, started, route) = (host.States.Load(job), host.Clock.GetUtcNow(), Module.Route);
        var request = await RequestAsync(state, cancel);
        var holdsData = await GuardAsync(request, state, cancel);

        // A missing tool is found out now, rather than with the containers down.
        _ = Module.Describe(request);

        var containers = await ContainerFinder.RequireAsync(host.Engine, part.Setup.Containers, cancel);
        var hold = new ContainerHold(host.Engine, job.StateDirectory, host.Clock, step);
        var summary = await hold.WhileHeldAsync(containers, () => Module.SyncAsync(request, step, cancel), cancel);

        state = state.WithSync(part.Frame, started, route.Remote) with { HeldData = holdsData };
        if (summary.Spared > 0)
        {
            state = state.WithoutDestination();
            var (place, things) = (route.Pulls ? "the local side" : route.Remote, request.Subject.IsStore ? "backups" : "files");
            step.Warn(
                $"{place} holds older {things} that this machine has no record of ({Words.Count(summary.Spared, "item")}), "
                + "so nothing was deleted there. Restore what you need, then sync once with --force --accept-changes.");
        }

        StateStore.Save(job, state);
        var took = Words.Duration(host.Clock.GetUtcNow() - started);
        return new StepSummary(
            $"{Words.Size(summary.Bytes)} {(route.Pulls ? "fetched from" : "sent to")} {route.Remote} in {took}{hold.Summary}",
            summary.Bytes);
    }

    private async Task<SyncRequest> RequestAsync(JobState state, CancellationToken cancel) => new(
        new SyncSubject(await host.Sources.ViewAsync(job, part, cancel), IsStore: job.Backup is not null, host.Settings.NoDocker),
        MayDelete: run.AcceptChanges || state.Knows(Module.Route.Remote),
        AllowEmpty);

    private async Task<ImmutableDictionary<string, bool>> GuardAsync(SyncRequest request, JobState state, CancellationToken cancel)
    {
        if (job.Backup is { } backup)
        {
            return (await backup.Module.Instance.ListAsync(job.Store, cancel)).Count > 0 ? state.HeldData : throw new BackupException(
                $"the store {job.Store.Directory} holds no backup of this job, so there is nothing to send. Is its disk mounted? "
                + "If so, run a backup first.");
        }

        // Pulling, it is the remote that sends, and the module watches that. Here a vanished folder must not be refilled on the wrong disk.
        return Module.Route.Pulls && state.LastSyncs.IsEmpty
            ? state.HeldData
            : Guards.CheckSources(request.Subject.Sources, state, hasCopies: !state.LastSyncs.IsEmpty, AllowEmpty || Module.Route.Pulls);
    }
}
