using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Due;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Reporting.Status;

/// <summary>Works out from the records when one step is due, late and overdue.</summary>
/// <param name="history">The job's results, newest first.</param>
/// <param name="missedDevices">The skips among them for which a device could not be used.</param>
internal sealed class StepTimeline(
    JobEntry entry, JobPart part, JobState state, IEnumerable<StepResult> history,
    IEnumerable<StepResult> missedDevices, DateTimeOffset now)
{
    private readonly Job _job = entry.RequireJob();
    private readonly string? _scopeChange = state.ScopeChange(entry.RequireJob(), part);
    private readonly bool _needsRetry = FailedSteps.NeedsRetry(part, state, history);

    private IEnumerable<StepResult> Runs => history.Where(result => IsOwn(result) && result.Outcome != Outcome.Skipped);

    public StepStatus ToStatus()
    {
        var isOn = !_job.Disabled && !part.Disabled && part.Frames.Count > 0;
        var isDueAtOnce = _needsRetry || _scopeChange is not null
            || (isOn && part is BackupPart && StoreProbe.IsEmptied(_job, state));
        var lastRun = Runs.FirstOrDefault();
        var misses = missedDevices.Where(miss => IsOwn(miss) && !(miss.Started < lastRun?.Started)).ToList();
        var lastUpToDate = _scopeChange is null ? state.LastUpToDate(part) : state.LastSuccess(part);
        var waitingSince = lastUpToDate ?? WaitingSinceWithoutSuccess();
        var overdueAt = isOn && part is not DrillPart ? waitingSince + _job.MaxAge : null;
        return new StepStatus(
            _job.Name, part.Kind, part.Name,
            lastRun,
            lastUpToDate,
            NextDue: isOn ? part.Frames.Min(frame => DueTime(frame, waitingSince, isDueAtOnce)) : null,
            Overdue: overdueAt <= now,
            Runs.FirstOrDefault(result => result.Bytes is not null)?.Bytes)
        {
            LastProven = part is BackupPart ? state.LastProven : null,
            LateAt = isOn ? LateTime(waitingSince, misses.LastOrDefault()?.Started) : null,
            OverdueAt = overdueAt,
            ScopeChange = _scopeChange,
            DeviceProblem = misses.FirstOrDefault()?.Message,
        };
    }

    private bool IsOwn(StepResult result) => (result.Step, result.Name) == (part.Kind, part.Name);

    /// <summary>
    /// The time from which a step without a success counts its age: when it was put into the config. An earlier result
    /// shows that it was there before the last edit. A success among those was one at another destination.
    /// </summary>
    private DateTimeOffset WaitingSinceWithoutSuccess()
    {
        var since = entry.Edited < now ? entry.Edited : now;
        foreach (var result in history.Where(IsOwn))
        {
            since = result.Started < since ? result.Started : since;
            if (result.Outcome is Outcome.Done or Outcome.DoneWithWarnings)
            {
                break;
            }
        }

        return since;
    }

    private DateTimeOffset? LateTime(DateTimeOffset waitingSince, DateTimeOffset? firstMiss)
    {
        var waitsForBackup = part is SyncPart sync && !DueRules.HasAnythingToSend(_job, sync, state, _needsRetry);
        if (_job.Manual || _job.MaxAge is not null || part is DrillPart || waitsForBackup)
        {
            return null;
        }

        JobPart[] pacingParts = part is SyncPart && _job.Backup is { } backup ? [part, backup] : [part];
        var interval = pacingParts.Max(step => step.Frames.Min(TimeSpan? (frame) => frame.Interval))!.Value;
        var hasSucceeded = state.LastSuccess(part) is not null;
        var byFrame = hasSucceeded ? waitingSince + interval : waitingSince;
        var due = _job.Schedule?.NextAfter(byFrame) ?? byFrame;

        // Checks may turn a step down for ever. A missed device, or a changed scope, shows that it is due.
        if (hasSucceeded && part.Checks.Any(check => part is SyncPart || !check.Abilities.ComparesWithLastBackup))
        {
            return (firstMiss ?? (_scopeChange is null ? null : entry.Edited)) + interval;
        }

        return DateTimeOffset.MaxValue - due > interval ? due + interval : null;
    }

    private DateTimeOffset DueTime(Frame frame, DateTimeOffset waitingSince, bool isDueAtOnce)
    {
        var byFrame = waitingSince < now ? waitingSince : now;
        if (!isDueAtOnce && state.LastRun(part, frame) is { } last && last <= now)
        {
            byFrame = frame.DueAfter(last);
            if (part is BackupPart && state.Stamp?.Confirmed is { } confirmed && confirmed <= now)
            {
                var afterCheck = part.Frames.Min(own => own.DueAfter(confirmed));
                byFrame = afterCheck > byFrame ? afterCheck : byFrame;
            }
        }

        return _job.Schedule?.NextAfter(_job.IsDueAtEachSlot(frame) || byFrame < now ? now : byFrame) ?? byFrame;
    }
}
