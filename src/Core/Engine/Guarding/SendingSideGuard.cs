using System.Collections.Immutable;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Planning.Guards;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Guarding;

/// <summary>Checks what a sync is about to send: the store, the local sources, or the remote side of a pull.</summary>
internal sealed class SendingSideGuard(SecretResolver secrets, Job job, SyncPart part, RunRequest run, StepContext step)
{
    private bool AllowsEmpty => job.AllowEmpty || run.AcceptChanges;

    /// <summary>
    /// The rules that compare what the sync would send with a baseline. Null before <see cref="CheckAsync"/>.
    /// </summary>
    public SourceRules? Rules { get; private set; }

    /// <returns>The state with the record and the holds that apply once the sync has succeeded.</returns>
    /// <param name="standing">The holds on the destination before the user's acceptance released any.</param>
    public async Task<JobState> CheckAsync(
        SyncSubject subject, JobState state, ImmutableList<Hold> standing, DateTimeOffset now, CancellationToken cancel)
    {
        if (job.Backup is { } backup)
        {
            await CheckStoreAsync(backup, subject, state, cancel);
            Rules = DestinationGuard.RulesForStore(job, state);
            return state;
        }

        var record = state.Of(part);
        var scan = part.Route.Pulls
            ? await ScanRemoteAsync(subject, record, cancel)
            : await ScanSourcesAsync(subject, record, cancel);
        Rules = scan.Rules(now, SenderOf) with { AllowsEmpty = job.AllowEmpty, RestoredAt = state.LastRestore };
        var baselines = record.Baselines
            ?? Baselines.StartingWith(Baseline.OfSizes(state.LastSuccess(part), record.Sizes));
        var (holds, findings) = HoldRules.Assess(state.HoldsOn(part), baselines, Rules);
        findings.RemoveAll(finding => run.AcceptChanges && HoldRules.IsAccepted(finding.Cause, standing));
        foreach (var finding in findings)
        {
            holds = HoldRules.Add(holds, HoldRules.HoldAll(finding, now, roundsTimes: !part.IsMirror));
        }

        var startsAfresh =
            run.AcceptChanges || findings.Count > 0 || HoldRules.TrustedUntil(state.HoldsOn(part)) is not null;
        return state.WithHolds(part, holds).With(part, found => found with
        {
            HeldData = scan.HoldsData,
            Sizes = scan.Sizes,
            Baselines = HoldRules.Advance(record.Baselines, Rules.Now, startsAfresh),
        });
    }

    private string SenderOf(SourceView source)
    {
        if (!part.Route.Pulls)
        {
            return source.Directory;
        }

        return source.Name.Length > 0 ? $"{source.Name} in {part.Route.Remote}" : part.Route.Remote;
    }

    private async Task CheckStoreAsync(BackupPart backup, SyncSubject subject, JobState state, CancellationToken cancel)
    {
        // Only `sync --accept-changes` overrides the hold.
        // With `run`, the flag would accept a failure that nobody has seen.
        if (state.StoreHolds.Forbid(Forbidden.Sending) && run is not { AcceptChanges: true, Operation: Operation.Sync })
        {
            var isUnfinished = state.IsHeld(backup, HoldCause.Unfinished);
            var problem = isUnfinished ? StandardHolds.Unfinished.Reason : "a check has found the repository damaged";
            var advice = isUnfinished
                ? $"Try again with `vbackup run -n {job.Name} --force`. Or check"
                : "Repair it, check";
            throw new BackupException(
                $"{problem}, and nothing was sent. {advice} it with `vbackup verify -n {job.Name}`, "
                + $"then send it with {RunRequest.Accepting(job, part)}.");
        }

        var store = new StoreGuard(secrets, job, backup, step);
        store.RequireDataUnchangedSince(run.AcceptChanges ? null : subject.LastTime);
        await store.RequireBackupsAsync(cancel);
    }

    private async Task<SourceScan> ScanSourcesAsync(SyncSubject subject, SyncRecord record, CancellationToken cancel)
    {
        var scan = part.Abilities.Measuring is { } module
            ? await SourceScan.OfAsync(subject.Sources, source => module.MeasureAsync(subject, source, step, cancel))
            : await SourceScan.OfAsync(subject.Sources, part.Abilities, step, cancel);
        if (!AllowsEmpty)
        {
            scan.RequireNoneEmptied(record.HeldData, hasCopies: !record.LastRuns.IsEmpty);
        }

        StrayExcludes.Check(part, scan, step, subject.FormerFolderName);
        return scan;
    }

    private async Task<SourceScan> ScanRemoteAsync(SyncSubject subject, SyncRecord record, CancellationToken cancel)
    {
        if (!record.LastRuns.IsEmpty)
        {
            // This scan only checks that the local folders exist.
            // One that has vanished must not be refilled on the wrong disk.
            await SourceScan.OfAsync(subject.Sources, _ => Task.FromResult(new SourceProfile(new SourceSize())));
        }


        var profiles = ImmutableDictionary<string, SourceProfile>.Empty;
        if (part.Abilities.Measuring is not { } module || step.IsDryRun)
        {
            return new SourceScan(subject.Sources, profiles);
        }

        foreach (var source in subject.Sources)
        {
            var profile = await Retry.RunAsync(
                part, step, () => module.MeasureAsync(subject, source, step, cancel), cancel);
            if (profile.Size.Files == 0 && !AllowsEmpty && source.HoldsData())
            {
                throw new BackupException(
                    $"{SenderOf(source)} is missing or holds no files, but {source.Directory} does. "
                    + "Is the server's disk mounted? If this is intended, pass --accept-changes once.");
            }

            profiles = profiles.Add(source.Name, profile);
        }

        return new SourceScan(subject.Sources, profiles);
    }
}
