using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Capturing;
using VBackup.Core.Engine.Guarding;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.JobSteps;

/// <summary>Makes one sync: guard, capture, transfer, record, prune.</summary>
internal sealed class SyncStep(
    StateStore states, SecretResolver secrets, SourceFinder sourceFinder, CaptureFactory newCapture,
    Job job, SyncPart part, RunRequest run) : IStep
{
    private ISyncModule Module => part.Module.Instance;

    public async Task<StepSummary> RunAsync(StepContext step, UndoLog undoLog, CancellationToken cancel)
    {
        var state = states.Load(job);
        var started = step.Clock.GetUtcNow();
        var request = await RequestAsync(state, step, cancel);
        var guard = new SyncGuard(states, secrets, job, part, run, step, state);
        await guard.CheckSendingSideAsync(request.Subject, started, cancel);

        // A missing tool is found out now, rather than with the containers down.
        await step.Tools.Launcher.PrepareAsync(Module.Describe(request).Tools, cancel);
        var capture = newCapture(job, part, request.Subject.Sources, guard.Record.Sizes, step, undoLog);
        var summary = await Retry.RunAsync(
            part, step, () => TransferAsync(request, guard, capture, step, cancel), cancel);
        guard.RecordSuccess(request, summary, started);

        var pruned = 0;
        if (summary.Prune is { } prune && guard.MayDelete && !await step.PostponesPruningAsync(cancel))
        {
            await step.FollowUpAsync("prune", async () => pruned = await prune(cancel));
        }

        if (part.Route is { Pulls: false, LocalDirectory: { } folder } && DiskSpace.Of(folder) is { IsFull: true } disk)
        {
            step.Warn(disk.DescribeAsFull(folder));
        }

        return new StepSummary(
            $"{Words.Size(summary.Bytes)} {(part.Route.Pulls ? "fetched from" : "sent to")} {summary.Place}"
            + $" in {Words.Duration(step.Clock.GetUtcNow() - started)}{capture.Summary}"
            + (summary.Deleted > 0 ? $", {summary.Deleted} deleted" : "")
            + (pruned > 0 ? $", {pruned} pruned" : ""),
            summary.Bytes);
    }

    public async Task<StepDescription> DescribeAsync(JobState state, StepContext step, CancellationToken cancel)
    {
        var request = await RequestAsync(state, step, cancel);
        var guard = new SyncGuard(states, secrets, job, part, run, step, state);
        await guard.CheckSendingSideAsync(request.Subject, step.Clock.GetUtcNow(), cancel);
        var (allowed, deletions) = await guard.PreviewAsync(request, cancel);

        // A dry run records nothing in the undo log.
        var capture = newCapture(
            job, part, request.Subject.Sources, guard.Record.Sizes, step, new UndoLog(job.StateDirectory));
        var capturing = await capture.DescribeAsync(cancel);
        var outline = Module.Describe(allowed);
        var helpers = await step.Tools.Launcher.PrepareAsync(outline.Tools, cancel);
        return new StepDescription([.. capturing, .. helpers, .. outline.Actions, .. deletions], state);
    }

    /// <summary>Makes one attempt. The containers run between two attempts.</summary>
    private async Task<SyncSummary> TransferAsync(
        SyncRequest request, SyncGuard guard, Capture capture, StepContext step, CancellationToken cancel)
    {
        var allowed = await guard.CheckDestinationAsync(request, cancel);
        await capture.TakeCopiesAsync(cancel);
        return await capture.ReadAsync(SendAsync, cancel);

        Task<SyncSummary> SendAsync(
            IReadOnlyList<SourceView> sources, Func<Task> stopContainers, CancellationToken token)
        {
            var subject = allowed.Subject with { Sources = guard.LeavingKeptAlone(sources) };
            return Module.SyncAsync(
                allowed with { Subject = subject, StopContainersAsync = stopContainers }, step, token);
        }
    }

    /// <summary>The request for the module, before the guards have allowed it to delete.</summary>
    private async Task<SyncRequest> RequestAsync(JobState state, StepContext step, CancellationToken cancel)
    {
        if (part.Conflict is { } conflict)
        {
            throw new BackupException(conflict);
        }

        var sources = await sourceFinder.ViewAsync(job, part, step, cancel);
        if (job.Backup is { } backup)
        {
            sources = [await new StoreGuard(secrets, job, backup, step).WithoutDamageAsync(sources[0], cancel)];
        }

        var record = state.Of(part);
        return new SyncRequest(SourceFinder.SubjectOf(job, part, sources, state, step))
        {
            MayCreate = run.AcceptChanges || record.LastRuns.IsEmpty,
            AllowEmpty = job.AllowEmpty || run.AcceptChanges,
            AcceptsChanges = run.AcceptChanges,

            // A record from 2.x has no writer. It gets the machine's name,
            // which stays the same if its first sync is cut off.
            Writer = record.Writer
                ?? (record.Destination is null ? Environment.MachineName : Guid.NewGuid().ToString()),
            TakesOver = record.Writer is null && job.Backup is not null,
            IsOwnBackup = job.Backup?.Abilities.Archives is { } archives
                ? file => archives.Recognize(job.Store, [file]).Count > 0
                : null,
            Interval = part.Frame.Interval,
            BandwidthLimit = part.BandwidthLimit,
            ForeignPaths = [.. part.ForeignPaths.Where(path => path.Length > 0)],
        };
    }
}
