using VBackup.Core.Capturing;
using VBackup.Core.Contracts;
using VBackup.Core.Guarding;
using VBackup.Core.Jobs;
using VBackup.Core.Mirroring;
using VBackup.Core.Planning;
using VBackup.Core.Reporting;
using VBackup.Core.Repositories;
using VBackup.Core.Restoring;
using VBackup.Core.State;

namespace VBackup.Core.Running;

/// <summary>Guards, transfer with the containers held, record, prune.</summary>
internal sealed class SyncStep(Host host, Job job, SyncPart part, RunRequest run) : IStep
{
    private ISyncModule Module => part.Module.Instance;

    private bool SharesFolder => part.ForeignPaths.Contains("");

    public async Task<StepDescription> DescribeAsync(JobState state, StepContext step, CancellationToken cancel)
    {
        var (request, found) = (await RequestAsync(state, step, cancel), state.Of(part));

        // The store cannot be judged before the backup of the same run has been written to it.
        if (state.NewestBackup == host.States.Load(job).NewestBackup)
        {
            (request, found) = await GuardAsync(request, state, step, cancel);
        }

        await using var capture = new Capture(host, job, part, request.Subject.Sources, found.Sizes, step);
        var holding = await capture.DescribeAsync(cancel);
        var outline = Module.Describe(request);
        var helpers = await step.Tools.Launcher.PrepareAsync(outline.Tools, cancel);
        return new StepDescription([.. holding, .. helpers, .. outline.Actions, Deletions(request, state, found)], state);
    }

    public async Task<StepSummary> RunAsync(StepContext step, CancellationToken cancel)
    {
        var (state, started) = (host.States.Load(job), host.Clock.GetUtcNow());
        var (request, found) = await GuardAsync(await RequestAsync(state, step, cancel), state, step, cancel);

        // A missing tool is found out now, rather than with the containers down.
        await step.Tools.Launcher.PrepareAsync(Module.Describe(request).Tools, cancel);
        var isDamaged = state.DamagedRepositories.Contains(part.Route.Remote);
        var allowed = isDamaged ? request with { MayDelete = false } : request;
        await using var capture = new Capture(host, job, part, request.Subject.Sources, found.Sizes, step);
        var summary = await Retrying.RunAsync(part, host.Clock, step, () => TransferAsync(allowed, capture, state, step, cancel), cancel);

        // What only the damage has spared needs no acceptance, once that is mended.
        summary = isDamaged && request.MayDelete ? summary with { Spared = false } : summary;
        host.States.Change(job, latest => latest.WithSync(part, started).With(part, record => record with
        {
            Place = summary.Spared ? null : summary.Place,
            HeldData = found.HeldData,
            Sizes = found.Sizes,
            Shrinkage = found.Shrinkage,
            IsKnown = !summary.Spared,
            HoldsAnotherRepository = false,
            Writer = request.Writer,
        }));
        if (found.Shrinkage is { } shrinkage)
        {
            step.Warn($"{shrinkage}, so nothing is deleted. If that is intended, run {RunRequest.Accepting(job, part)}.");
        }
        else if (summary.Spared)
        {
            var (place, things) = (part.Route.Pulls ? "the local side" : summary.Place, request.Subject.IsStore ? "backups" : "files");
            step.Warn(SharesFolder
                ? $"another job syncs to {place} too, so nothing was deleted there. Give each a folder of its own."
                : $"{place} holds older {things} that this machine has no record of, so nothing was deleted there. "
                    + $"Restore what you need. {RunRequest.Accepting(job, part)} then deletes them.");
        }

        var pruned = 0;
        if (isDamaged)
        {
            step.Warn(Verification.NotPruned(job, part));
        }
        else if (summary.Prune is { } prune)
        {
            await step.FollowUpAsync("prune", async () => pruned = await prune(cancel));
        }

        return new StepSummary(
            $"{Words.Size(summary.Bytes)} {(part.Route.Pulls ? "fetched from" : "sent to")} {summary.Place}"
            + $" in {Words.Duration(host.Clock.GetUtcNow() - started)}{capture.Summary}"
            + (summary.Deleted > 0 ? $", {summary.Deleted} deleted" : "") + (pruned > 0 ? $", {pruned} pruned" : ""),
            summary.Bytes);
    }

    /// <summary>One attempt. The containers run between two of them.</summary>
    private async Task<SyncSummary> TransferAsync(
        SyncRequest request, Capture capture, JobState state, StepContext step, CancellationToken cancel)
    {
        // Only a user who has been told of it can accept this. The flag may have been meant for something else.
        if (job.Backup is { } backup
            && !(run.AcceptChanges && request.MayDelete && state.Of(part).HoldsAnotherRepository)
            && await new StoreGuard(host, job, backup, step).MirrorsAnotherRepositoryAsync(part, request.Subject, cancel))
        {
            host.States.Change(job, latest => latest.With(part, record => record with { IsKnown = false, HoldsAnotherRepository = true }));
            throw new BackupException(
                $"{part.Route.Remote} holds an older repository than the store, so nothing was sent. "
                + $"Restore what you need, or move it away. {RunRequest.Accepting(job, part)} replaces it.")
            {
                IsFinal = true,
            };
        }

        return await capture.ReadAsync(
            (sources, hold, token) => Module.SyncAsync(
                request with { Subject = request.Subject with { Sources = sources }, HoldAsync = hold }, step, token),
            readerHolds: Module is MirrorSync or RepositorySync,
            cancel);
    }

    private string Deletions(SyncRequest request, JobState state, SyncRecord found) =>
        SharesFolder ? "delete nothing: another job syncs to the same folder"
        : state.StoreWasLost(part) ? "delete nothing: the store was lost"
        : found.Shrinkage is { } shrinkage ? $"delete nothing: {shrinkage}"
        : !request.MayDelete ? $"delete nothing: there is no record of a sync with {part.Route.Remote}"
        : !state.Of(part).IsKnown ? "delete what is no longer kept, even what is older than this machine's records"
        : part.Keep is not null ? "delete the archives that neither the store nor sync.keep keeps"
        : Module is MirrorSync || part.Route.Sharing == Sharing.Sweeping ? "delete what the sending side no longer has"
        : "delete the versions that are no longer kept";

    private async Task<SyncRequest> RequestAsync(JobState state, StepContext step, CancellationToken cancel)
    {
        if (part.Conflict is { } conflict)
        {
            throw new BackupException(conflict);
        }

        var (sources, record) = (await host.Sources.ViewAsync(job, part, step, cancel), state.Of(part));
        if (job.Backup is { } backup)
        {
            sources = [await new StoreGuard(host, job, backup, step).WithoutDamageAsync(sources[0], cancel)];
        }

        return new SyncRequest(host.Sources.SubjectOf(job, part, sources, state))
        {
            // Accepting the loss of the store is not accepting the loss of the remote copy, which is then all that is left.
            MayDelete = !SharesFolder && !state.StoreWasLost(part) && (run.AcceptChanges || record.IsKnown),
            MayCreate = run.AcceptChanges || record.LastRuns.IsEmpty,
            AllowEmpty = job.AllowEmpty || run.AcceptChanges,
            AcceptsChanges = run.AcceptChanges,

            // A record from 2.x has none. It must get the same one again if its first sync is cut off.
            Writer = record.Writer ?? (record.IsKnown ? Environment.MachineName : Guid.NewGuid().ToString()),
            IsOwnBackup = job.Backup?.Module.Instance is IFileBasedBackup archives
                ? file => archives.Recognize(job.Store, [file]).Count > 0
                : null,
            BandwidthLimit = part.BandwidthLimit,
            ForeignPaths = [.. part.ForeignPaths.Where(path => path.Length > 0)],
            Expired = part.Keep is { } keep ? (files, damaged) => RemoteHistory.Expired(job, keep, files, damaged) : null,
        };
    }

    /// <returns>The request as the guards allow it, and the record with what they found.</returns>
    private async Task<(SyncRequest, SyncRecord)> GuardAsync(
        SyncRequest request, JobState state, StepContext step, CancellationToken cancel)
    {
        var found = await new SyncGuard(host, job, part, run, step).CheckAsync(request.Subject, state, cancel);
        return (request with { MayDelete = request.MayDelete && found.Shrinkage is null }, found);
    }
}
