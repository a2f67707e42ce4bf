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

    private bool SharesFolder => part.ForeignPaths.Contains("");

    private bool AllowEmpty => job.AllowEmpty || run.AcceptChanges;

    public async Task<StepDescription> DescribeAsync(JobState state, StepContext step, CancellationToken cancel)
    {
        var request = await RequestAsync(state, step, cancel);

        // The store cannot be judged before the backup of the same run has been written to it.
        if (state.NewestBackup == host.States.Load(job).NewestBackup)
        {
            await GuardAsync(request, state, step, cancel);
        }

        var containers = await ContainerFinder.RequireAsync(host.Engine, part.Setup.Containers, cancel);
        return new StepDescription([.. ContainerHold.Describe(containers), .. Module.Describe(request), Deletions(request, state)], state);
    }

    public async Task<StepSummary> RunAsync(StepContext step, CancellationToken cancel)
    {
        var (state, started, route) = (host.States.Load(job), host.Clock.GetUtcNow(), Module.Route);
        var request = await RequestAsync(state, step, cancel);
        var holdsData = await GuardAsync(request, state, step, cancel);

        // A missing tool is found out now, rather than with the containers down.
        _ = Module.Describe(request);

        var containers = await ContainerFinder.RequireAsync(host.Engine, part.Setup.Containers, cancel);
        var hold = new ContainerHold(host.Engine, job.StateDirectory, host.Clock, step);
        var summary = await hold.WhileHeldAsync(containers, () => Module.SyncAsync(request, step, cancel), cancel);

        state = state.WithSync(part.Frame, started, route.Remote) with { Place = summary.Place, HeldData = holdsData };
        if (summary.Spared)
        {
            state = state.WithoutDestination();
            var (place, things) = (route.Pulls ? "the local side" : summary.Place, request.Subject.IsStore ? "backups" : "files");
            step.Warn(SharesFolder
                ? $"another job syncs to {place} too, so nothing was deleted there. Give each a folder of its own."
                : $"{place} holds older {things} that this machine has no record of, so nothing was deleted there. "
                    + "Restore what you need. One sync with --force --accept-changes then deletes them.");
        }

        StateStore.Save(job, state);
        var took = Words.Duration(host.Clock.GetUtcNow() - started);
        var deleted = summary.Deleted > 0 ? $", {summary.Deleted} deleted" : "";
        return new StepSummary(
            $"{Words.Size(summary.Bytes)} {(route.Pulls ? "fetched from" : "sent to")} {summary.Place} in {took}{hold.Summary}{deleted}",
            summary.Bytes);
    }

    private string Deletions(SyncRequest request, JobState state) =>
        SharesFolder ? "delete nothing: another job syncs to the same folder"
        : state.StoreWasLost ? "delete nothing: the store was lost"
        : !request.MayDelete ? $"delete nothing: there is no record of a sync with {Module.Route.Remote}"
        : state.Knows(Module.Route.Remote) ? "delete what the sending side no longer has"
        : "delete all that the sending side lacks, even what is older than this machine's records";

    private async Task<SyncRequest> RequestAsync(JobState state, StepContext step, CancellationToken cancel)
    {
        var (sources, remote) = (await host.Sources.ViewAsync(job, part, step, cancel), Module.Route.Remote);
        foreach (var file in job.Backup?.Module.Instance is IFileBasedBackup files ? await files.FindAlteredAsync(job.Store, cancel) : [])
        {
            // The remote may hold the last intact copy of it.
            sources = [sources[0] with { OwnPaths = [.. sources[0].OwnPaths, file] }];
            step.Fail($"{file} is damaged, and was not sent. Put an intact copy in its place; deleting it deletes the remote one too");
        }

        // Accepting the loss of the store is not accepting the loss of the remote copy, which is then all that is left.
        return new SyncRequest(
            new SyncSubject(sources, IsStore: job.Backup is not null, host.Settings.NoDocker, state.PlaceOf(remote)),
            MayDelete: !SharesFolder && !state.StoreWasLost && (run.AcceptChanges || state.Knows(remote)),
            AllowEmpty,
            [.. part.ForeignPaths.Where(path => path.Length > 0)]);
    }

    private async Task<ImmutableDictionary<string, bool>> GuardAsync(
        SyncRequest request, JobState state, StepContext step, CancellationToken cancel)
    {
        if (job.Backup is { } backup)
        {
            return await Guards.HoldsBackupsAsync(job, backup, cancel) ? state.HeldData : throw new BackupException(
                $"the store {job.Store.Directory} holds no backup of this job, so there is nothing to send. Is its disk mounted? "
                + "If so, run a backup first.");
        }

        // Pulling, it is the remote that sends, and the module watches that. Here a vanished folder must not be refilled on the wrong disk.
        var (subject, pulls) = (request.Subject, Module.Route.Pulls);
        if (pulls && state.LastSyncs.IsEmpty)
        {
            return state.HeldData;
        }

        var holdsData = await Guards.SurveyAsync(subject.Sources, pulls ? null : Module as IExcluding, subject.Bare, step, cancel);
        if (!pulls && !AllowEmpty)
        {
            Guards.RequireNoneEmptied(subject.Sources, holdsData, state, hasCopies: !state.LastSyncs.IsEmpty);
        }

        return holdsData;
    }
}
