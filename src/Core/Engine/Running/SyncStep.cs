using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Capturing;
using VBackup.Core.Engine.Guarding;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Mirroring;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Repositories;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Running;

/// <summary>Guards, transfer with the containers held, record, prune.</summary>
internal sealed class SyncStep(Host host, Job job, SyncPart part, RunRequest run) : IStep
{
    private ISyncModule Module => part.Module.Instance;

    public async Task<StepDescription> DescribeAsync(JobState state, StepContext step, CancellationToken cancel)
    {
        var request = await RequestAsync(state, step, cancel);
        var syncGuard = new SyncGuard(host, job, part, run, step, state);
        await syncGuard.CheckSendingSideAsync(request.Subject, host.Clock.GetUtcNow(), cancel);
        var (allowed, deletions) = await syncGuard.PreviewAsync(request, cancel);

        await using var capture = new Capture(host, job, part, request.Subject.Sources, syncGuard.Record.Sizes, step);
        var holding = await capture.DescribeAsync(cancel);
        var outline = Module.Describe(allowed);
        var helpers = await step.Tools.Launcher.PrepareAsync(outline.Tools, cancel);
        return new StepDescription([.. holding, .. helpers, .. outline.Actions, .. deletions], state);
    }

    public async Task<StepSummary> RunAsync(StepContext step, CancellationToken cancel)
    {
        var state = host.States.Load(job);
        var started = host.Clock.GetUtcNow();
        var request = await RequestAsync(state, step, cancel);
        var syncGuard = new SyncGuard(host, job, part, run, step, state);
        await syncGuard.CheckSendingSideAsync(request.Subject, started, cancel);

        // A missing tool is found out now, rather than with the containers down.
        await step.Tools.Launcher.PrepareAsync(Module.Describe(request).Tools, cancel);
        await using var capture = new Capture(host, job, part, request.Subject.Sources, syncGuard.Record.Sizes, step);
        var summary = await Retry.RunAsync(
            part, host.Clock, step, () => TransferAsync(request, syncGuard, capture, step, cancel), cancel);
        syncGuard.RecordSuccess(request, summary, started);

        var pruned = 0;
        if (summary.Prune is { } prune && syncGuard.MayDelete)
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
        SyncRequest request, SyncGuard syncGuard, Capture capture, StepContext step, CancellationToken cancel)
    {
        var allowed = await syncGuard.CheckDestinationAsync(request, cancel);
        return await capture.ReadAsync(
            (sources, hold, token) => Module.SyncAsync(
                allowed with { Subject = allowed.Subject with { Sources = syncGuard.LeavingKeptAlone(sources) }, HoldAsync = hold },
                step,
                token),
            readerHolds: Module is MirrorSync or RepositorySync,
            cancel);
    }

    /// <summary>The request before the guards have allowed it to delete.</summary>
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
            MayCreate = run.AcceptChanges || record.LastRuns.IsEmpty,
            AllowEmpty = job.AllowEmpty || run.AcceptChanges,
            AcceptsChanges = run.AcceptChanges,

            // A record from 2.x has none. It must get the same one again if its first sync is cut off.
            Writer = record.Writer ?? (record.Destination is null ? Environment.MachineName : Guid.NewGuid().ToString()),
            TakesOver = record.Writer is null && job.Backup is not null,
            IsOwnBackup = job.Backup?.Module.Instance is IFileBasedBackup archives
                ? file => archives.Recognize(job.Store, [file]).Count > 0
                : null,
            Interval = part.Frame.Interval,
            BandwidthLimit = part.BandwidthLimit,
            ForeignPaths = [.. part.ForeignPaths.Where(path => path.Length > 0)],
        };
    }
}
