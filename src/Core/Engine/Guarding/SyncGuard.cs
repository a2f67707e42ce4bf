using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Guards;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Guarding;

/// <summary>
/// Takes one sync through the guards: says what it may send and delete, and keeps the holds that result on record.
/// </summary>
/// <param name="before">
/// The job's state before the sync. In a dry run it may include a backup that is only planned.
/// </param>
internal sealed class SyncGuard(
    StateStore states, SecretResolver secrets, Job job, SyncPart part, RunRequest run, StepContext step,
    JobState before)
{
    private readonly string? _scopeChange = ScopeRules.ChangeAgainstDeleting(job, part, before, run.AcceptChanges);
    private JobState _state = SyncHolds.AtStart(
        IsPlanned(before, states, job, step) ? before : GuardFile.Complete(job, before), part, run.AcceptChanges);
    private SourceRules? _rules;
    private DestinationReport _report = new();
    private MirrorPlan _plan = new([], []);

    /// <summary>The sync's record, with what was found on the sending side.</summary>
    public SyncRecord Record => _state.Of(part);

    public bool MayDelete => ReasonAgainstDeleting is null;

    private string? ReasonAgainstDeleting =>
        SharesFolder ? "another job syncs to the same folder" : HoldAgainstDeleting?.Reason ?? _scopeChange;

    private bool SharesFolder => part.ForeignPaths.Contains("");

    private Hold? HoldAgainstDeleting => SyncHolds.AgainstDeleting(_state, part, _report.IsAdopted, run.AcceptChanges);

    private bool FollowsPlannedBackup => IsPlanned(before, states, job, step);

    public async Task CheckSendingSideAsync(SyncSubject subject, DateTimeOffset now, CancellationToken cancel)
    {
        // The store cannot be judged before the backup of the same run has been written to it.
        if (FollowsPlannedBackup)
        {
            _rules = DestinationGuard.RulesForStore(job, _state);
            return;
        }

        var guard = new SendingSideGuard(secrets, job, part, run, step);
        _state = await guard.CheckAsync(subject, _state, before.HoldsOn(part), now, cancel);
        _rules = guard.Rules;
        RequireMayOverwrite();
    }

    /// <returns>The request as the holds allow it.</returns>
    public async Task<SyncRequest> CheckDestinationAsync(SyncRequest request, CancellationToken cancel)
    {
        await RequireSameRepositoryAsync(request.Subject, cancel);
        await ExamineAsync(request.Subject, cancel);
        RequireMayOverwrite();
        return RestrictByHolds(request);
    }

    /// <summary>For a dry run, which reads the destination if it can be reached.</summary>
    /// <returns>The request as the holds allow it, and what would be deleted, a line each.</returns>
    public async Task<(SyncRequest Request, List<string> Deletions)> PreviewAsync(
        SyncRequest request, CancellationToken cancel)
    {
        var lines = new List<string>();
        try
        {
            await ExamineAsync(request.Subject, cancel);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            lines.Add($"cannot read {part.Route.Remote} now, to name what would be deleted: "
                + $"{BackupException.Explain(error)}");
        }

        RequireMayOverwrite();
        lines.AddRange(_report.NewHolds.Select(
            hold => $"warn: {HoldMessages.Describe(job, (JobPart?)job.Backup ?? part, hold)}"));
        lines.AddRange(Deletions());
        return (RestrictByHolds(request), lines);
    }

    /// <summary>
    /// Adds the archives that have yet to age out to the source's own paths, which a module does not delete at the
    /// destination.
    /// </summary>
    public IReadOnlyList<SourceView> LeavingKeptAlone(IReadOnlyList<SourceView> sources) =>
        MayDelete && _plan.Kept.Count > 0
            ? [sources[0] with { OwnPaths = [.. sources[0].OwnPaths, .. _plan.Kept] }]
            : sources;

    /// <summary>Puts the sync on record, and reports the holds that stand after it.</summary>
    public void RecordSuccess(SyncRequest request, SyncSummary summary, DateTimeOffset started)
    {
        var place = part.Route.Pulls ? "the local side" : summary.Place;
        var things = request.Subject.IsStore ? "backups" : "files";
        var unknownFiles = new Hold(
            HoldCause.UnknownFiles, $"{place} holds older {things} that this machine has no record of")
        {
            // The module could not compare the sources with the older versions,
            // so the new ones may be of an empty installation.
            Suspicion = job.Backup is null && !part.IsMirror
                ? Suspicion.From(started, roundsTimes: true, before: null)
                : null,
        };
        var isUnknown = SharesFolder || HoldAgainstDeleting?.ReleasedBy == Release.Success
            || (_state.IsHeld(part, HoldCause.NotCompared) && !_report.IsAdopted && !run.AcceptChanges);
        var holds = SyncHolds.AfterSuccess(_state.HoldsOn(part), summary.Spared, isUnknown ? unknownFiles : null);
        states.Change(job, latest => latest.WithSync(part, started).WithScope(job, part).WithHolds(part, holds)
            .With(part, record => record with
            {
                Place = summary.Spared && isUnknown ? null : summary.Place,
                HeldData = Record.HeldData,
                Sizes = Record.Sizes,
                Baselines = Record.Baselines,
                Writer = request.Writer,
            }));

        if (SharesFolder && summary.Spared)
        {
            step.Warn($"another job syncs to {place} too, so nothing was deleted there. "
                + "Give each a folder of its own.");
        }
        else if (summary.Spared && HoldAgainstDeleting is null && _scopeChange is not null)
        {
            step.Warn(ScopeRules.Warning(job, part, _scopeChange));
        }

        HoldMessages.Report(
            job, part, holds.Where(hold => !(SharesFolder && hold.Cause == HoldCause.UnknownFiles)), step);
        if (job.Backup is { } backup)
        {
            HoldMessages.Report(job, backup, _report.NewHolds, step);
        }
    }

    /// <summary>
    /// Whether a state is the one that a dry run's backup would leave.
    /// The store's own record is then out of date.
    /// </summary>
    private static bool IsPlanned(JobState state, StateStore states, Job job, StepContext step) =>
        step.IsDryRun && state.NewestBackup != states.Load(job).NewestBackup;

    private async Task ExamineAsync(SyncSubject subject, CancellationToken cancel)
    {
        // Only a user who has been told of the difference can accept it.
        // The flag may have been meant for something else.
        var isAccepted = run.AcceptChanges && job.Backup is null && before.IsHeld(part, HoldCause.UnlikeCopy);
        await secrets.ResolveAsync(part.Secrets, cancel);
        _report = await new DestinationGuard(secrets, job, part, step)
            .ExamineAsync(subject, _state, isAccepted ? null : _rules, cancel);
        if (!_report.NewHolds.IsEmpty || !_report.SuspectPeriods.IsEmpty)
        {
            _state = SyncHolds.WithNew(_state, job, part, _report);
            RecordNewHolds();
        }

        if (_report.Files is not null)
        {
            var (stored, pruned) = await StoredArchivesAsync(cancel);
            _plan = MirrorPlan.For(job, part, subject, _state, _report, stored, pruned);
        }
    }

    /// <summary>
    /// Records the holds before the transfer, so that they stand if it fails, and travel with the store if it succeeds.
    /// </summary>
    private void RecordNewHolds()
    {
        if (step.IsDryRun)
        {
            return;
        }

        states.Change(job, latest =>
        {
            latest = SyncHolds.WithNew(GuardFile.Complete(job, latest), job, part, _report);
            GuardFile.Write(job, latest);
            return latest;
        });
    }

    /// <returns>
    /// The store's archives as the sync will find them, and those that a planned backup would prune first.
    /// </returns>
    private async Task<(IReadOnlyList<RestorePoint> Stored, IReadOnlySet<string> Pruned)> StoredArchivesAsync(
        CancellationToken cancel)
    {
        if (job.Backup is not { Abilities.Archives: not null } backup)
        {
            return ([], new HashSet<string>());
        }

        var stored = await backup.Module.Instance.ListAsync(job.Store, step, cancel);
        if (!FollowsPlannedBackup)
        {
            return (stored, new HashSet<string>());
        }

        var time = _state.LastSuccess(backup)!.Value;
        var frames = _state.LastBackups.Where(frame => frame.Value == time).Select(frame => frame.Key);
        RestorePoint[] planned = [new(_state.NewestBackup!, time, Size: null) { Frames = [.. frames] }];
        var kept = new CopyRetention(backup.Retention, planned, stored).Kept(keep: null, _state);
        return ([.. planned, .. stored], stored.SelectMany(point => point.Copies).Except(kept).ToHashSet());
    }

    /// <summary>
    /// Fails the step if a hold forbids overwriting a mirror. A mirror keeps no earlier versions, so wrong data must
    /// not reach it at all.
    /// </summary>
    private void RequireMayOverwrite()
    {
        if (!part.IsMirror
            || _state.HoldsOn(part).Find(hold => hold.Forbids.HasFlag(Forbidden.Overwriting)) is not { } hold)
        {
            return;
        }

        if (!step.IsDryRun)
        {
            states.Change(job, latest => latest.WithHold(part, hold));
        }

        throw new BackupException(HoldMessages.Describe(job, part, hold)) { IsFinal = true };
    }

    private async Task RequireSameRepositoryAsync(SyncSubject subject, CancellationToken cancel)
    {
        // Only a user who has been told of the other repository can accept its loss.
        var isAccepted = run.AcceptChanges && MayDelete && before.IsHeld(part, HoldCause.OtherRepository);
        if (job.Backup is not { } backup || isAccepted)
        {
            return;
        }

        if (await new StoreGuard(secrets, job, backup, step).MirrorsAnotherRepositoryAsync(part, subject, cancel))
        {
            var hold = StandardHolds.OtherRepository(part.Route.Remote);
            states.Change(job, latest => latest.WithoutHold(part, HoldCause.StoreLost)
                .WithHold(part, StandardHolds.NotCompared(part.Route.Remote))
                .WithHold(part, hold));
            throw new BackupException(HoldMessages.Describe(job, part, hold)) { IsFinal = true };
        }

        _state = _state.WithoutHold(part, HoldCause.OtherRepository);
    }

    /// <summary>
    /// Tells the module whether it may delete, and whether the new version is suspect. A version of a store is suspect
    /// only if the store has no trusted backup, as on a new machine.
    /// </summary>
    private SyncRequest RestrictByHolds(SyncRequest request)
    {
        var isSuspect = job.Backup is { } backup
            ? _state.IsHeld(backup, HoldCause.UnlikeCopy)
            : HoldRules.TrustedUntil(_state.HoldsOn(part)) is not null;
        return request with { MayDelete = MayDelete, IsSuspect = isSuspect, SharedArchives = _plan.SharedArchives };
    }

    private IEnumerable<string> Deletions()
    {
        if (ReasonAgainstDeleting is { } reason)
        {
            return [$"delete nothing: {reason}"];
        }

        if (_report.Files is null)
        {
            return
            [
                part.IsMirror
                    ? "delete what the sending side no longer has"
                    : "delete the versions that are no longer kept",
            ];
        }

        return _plan.Deleted.Order(StringComparer.Ordinal).Select(path => $"delete {path}")
            .DefaultIfEmpty("delete nothing: all that is there is still kept");
    }
}
