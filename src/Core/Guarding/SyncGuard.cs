using System.Collections.Immutable;
using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.State;

namespace VBackup.Core.Guarding;

/// <summary>Watches the side of a sync that sends.</summary>
internal sealed class SyncGuard(Host host, Job job, SyncPart part, RunRequest run, StepContext step)
{
    private bool AllowsEmpty => job.AllowEmpty || run.AcceptChanges;

    /// <returns>The sync's record, with what was found.</returns>
    public async Task<SyncRecord> CheckAsync(SyncSubject subject, JobState state, CancellationToken cancel)
    {
        var record = state.Of(part);
        if (job.Backup is { } backup)
        {
            await CheckStoreAsync(backup, subject, state, cancel);
            return record;
        }

        var survey = await (part.Route.Pulls ? SurveyRemoteAsync(subject, record, cancel) : SurveySourcesAsync(subject, record, cancel));
        var shrinkage = survey.Shrinkage(record.Sizes, SenderOf, host.Clock.GetUtcNow()) ?? record.Shrinkage;
        return record with { HeldData = survey.HoldsData, Sizes = survey.Sizes, Shrinkage = AllowsEmpty ? null : shrinkage };
    }

    private string SenderOf(SourceView source) =>
        !part.Route.Pulls ? source.Directory : source.Name.Length > 0 ? $"{source.Name} in {part.Route.Remote}" : part.Route.Remote;

    private async Task CheckStoreAsync(BackupPart backup, SyncSubject subject, JobState state, CancellationToken cancel)
    {
        var doubt = state.BackupFailed ? "the last backup or its prune failed, so the repository may be damaged"
            : state.DamagedRepositories.Contains(job.Store.Directory) ? "a check has found the repository damaged"
            : null;

        // Given to `run`, the flag would accept a failure that nobody has seen yet.
        if (doubt is not null && run is not { AcceptChanges: true, Operation: Operation.Sync })
        {
            throw new BackupException(
                $"{doubt}, and nothing was sent. "
                + (state.BackupFailed ? $"Try again with `vbackup run -n {job.Name} --force`. Or check" : "Repair it, check")
                + $" it with `vbackup verify -n {job.Name}`, then send it with {RunRequest.Accepting(job, part)}.");
        }

        var store = new StoreGuard(host, job, backup, step);
        store.RequireDataUnchangedSince(run.AcceptChanges ? null : subject.LastTime);
        await store.RequireBackupsAsync(cancel);
    }

    private async Task<Survey> SurveySourcesAsync(SyncSubject subject, SyncRecord record, CancellationToken cancel)
    {
        var survey = await (part.Module.Instance is IMeasuring module
            ? Survey.OfAsync(subject.Sources, source => module.MeasureAsync(subject, source, step, cancel))
            : Survey.OfAsync(subject.Sources, part.Module.Instance as IExcluding, subject.Bare, step, cancel));
        if (!AllowsEmpty)
        {
            survey.RequireNoneEmptied(record.HeldData, hasCopies: !record.LastRuns.IsEmpty);
        }

        return survey;
    }

    private async Task<Survey> SurveyRemoteAsync(SyncSubject subject, SyncRecord record, CancellationToken cancel)
    {
        // A folder that has vanished here must not be refilled on the wrong disk.
        await Survey.OfAsync(record.LastRuns.IsEmpty ? [] : subject.Sources, _ => Task.FromResult(new Tally()));

        var sizes = ImmutableDictionary<string, Tally>.Empty;
        if (part.Module.Instance is not IMeasuring module || step.IsDryRun)
        {
            return new Survey(subject.Sources, sizes);
        }

        foreach (var source in subject.Sources)
        {
            var size = await Retrying.RunAsync(part, host.Clock, step, () => module.MeasureAsync(subject, source, step, cancel), cancel);
            sizes = size.Files > 0 || AllowsEmpty || !source.HoldsData() ? sizes.Add(source.Name, size) : throw new BackupException(
                $"{SenderOf(source)} is missing or holds no files, but {source.Directory} does. Is the server's disk mounted? "
                + "If this is intended, pass --accept-changes once.");
        }

        return new Survey(subject.Sources, sizes);
    }
}
