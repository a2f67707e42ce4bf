using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Planning.Due;

/// <summary>
/// The rules that decide whether a step runs. They are pure: the clock and the answers of checks are arguments.
/// </summary>
internal static class DueRules
{
    /// <param name="needsRetry">What <see cref="FailedSteps.NeedsRetry"/> says of the step.</param>
    /// <param name="isStoreEmptied">Whether the step is a backup whose store has lost all its backups.</param>
    public static Decision Decide(
        Job job, JobPart part, JobState state, RunRequest request, DateTimeOffset now, bool needsRetry = false,
        bool isStoreEmptied = false)
    {
        if ((job.Disabled || part.Disabled) && !request.OverrideDisabled)
        {
            return Decision.Skip($"{part.WhyDisabled}; --override-disabled runs it", SkipCause.Disabled);
        }

        if (job.Manual && request.Manual == ManualJobs.LeftOut)
        {
            return Decision.Skip("manual job; --manual or --all runs it", SkipCause.Manual);
        }

        if (!job.Manual && request.Manual == ManualJobs.Only)
        {
            return Decision.Skip("not a manual job, and --manual runs only those");
        }

        if (part.Frames.Count == 0)
        {
            return Decision.Skip("every frame is turned off by \"amount\": 0");
        }

        if (part is DrillPart && !state.HasBackups)
        {
            return Decision.Skip("no backup is on record yet");
        }

        if (request.Force)
        {
            return new Decision(part.Frames, "forced");
        }

        var byTime = request.IgnoreFrames
            ? new Decision(part.Frames, "frames are ignored")
            : ByTime(job, part, state, request, now);

        // Only the shortest frame is added, so that a slip in the config does not replace the backups of longer frames.
        var shortest = part.Frames.MinBy(frame => frame.Interval)!;
        var whyAtOnce = state.ScopeChange(job, part)
            ?? (isStoreEmptied ? "the store has lost its backups" : null)
            ?? (needsRetry ? "its last run failed" : null);
        var decision = whyAtOnce is null || byTime.Frames.Contains(shortest)
            ? byTime
            : new Decision([.. part.Frames.Intersect([shortest, .. byTime.Frames])], whyAtOnce);
        if (decision.Runs && part is SyncPart sync && !HasAnythingToSend(job, sync, state, needsRetry))
        {
            return Decision.Skip(state.HasBackups ? "no new backup since the last sync" : "no backup is on record yet");
        }

        return decision;
    }

    /// <summary>
    /// A sync of a store waits for a new backup, unless it has failed, has to send other files of the present ones,
    /// or has to show that its copy is still there.
    /// </summary>
    public static bool HasAnythingToSend(Job job, SyncPart sync, JobState state, bool needsRetry) =>
        job.Backup is not { } backup
        || state.HasUnsentBackup(sync)
        || state.IsCopyUnseenTooLong(sync)
        || (needsRetry && state.HasBackups)
        || (state.ScopeChange(job, sync) is not null && state.ScopeChange(job, backup) is null);

    /// <summary>Drops the frames that a check turned down.</summary>
    public static Decision Narrow(Decision decision, IReadOnlyList<(Frame Frame, Verdict Verdict)> verdicts)
    {
        List<Frame> passed =
            [.. decision.Frames.Except(verdicts.Where(entry => !entry.Verdict.Passed).Select(entry => entry.Frame))];
        if (passed.Count == 0)
        {
            return Decision.Skip(verdicts.First(entry => !entry.Verdict.Passed).Verdict.Reason);
        }

        var reasons = verdicts.Select(
            entry => entry.Verdict.Passed
                ? entry.Verdict.Reason
                : $"not for {entry.Frame.Identifier}: {entry.Verdict.Reason}");
        return decision with
        {
            Frames = passed,
            Reason = string.Join("; ", reasons.Distinct().Prepend(decision.Reason)),
        };
    }

    /// <summary>
    /// A check that found no change takes the place of a backup in the shortest frame. Otherwise the job would stay
    /// due, and its containers would be stopped at whatever time of day the next change came.
    /// </summary>
    /// <returns>When the backup is next due. Null if no such check holds it back.</returns>
    private static DateTimeOffset? RestsUntil(
        Job job, JobPart part, JobState state, RunRequest request, DateTimeOffset now)
    {
        if (part is not BackupPart || request.Now || request.IgnoreChecks
            || state.Stamp?.Confirmed is not { } confirmed)
        {
            return null;
        }

        var shortest = part.Frames.MinBy(frame => frame.Interval)!;
        var hasSlotPassed = request.Unattended && job.IsDueAtEachSlot(shortest)
            && confirmed < job.Schedule?.LatestBy(now);
        return hasSlotPassed || shortest.IsDue(confirmed, now) ? null : shortest.DueAfter(confirmed);
    }

    /// <summary>Names the flag that a person probably meant to pass, as the end of a message.</summary>
    private static string HintIfNotDue(Job job, JobPart part, JobState state, RunRequest request) => part switch
    {
        DrillPart => "",
        _ when request.AcceptChanges => "; nothing is accepted without --force",
        SyncPart sync when !HasAnythingToSend(job, sync, state, needsRetry: false) => "",
        _ => request is { JobName: not null, Unattended: false } ? "; --now runs it anyway" : "",
    };

    private static Decision ByTime(Job job, JobPart part, JobState state, RunRequest request, DateTimeOffset now)
    {
        var slot = request.Unattended ? job.Schedule?.LatestBy(now) : null;
        List<Frame> due = [.. part.Frames.Where(frame => frame.IsDue(LastRun(frame), now) || IsDueEarly(frame))];
        var hint = HintIfNotDue(job, part, state, request);
        if (due.Count > 0 && RestsUntil(job, part, state, request, now) is { } rested)
        {
            return Decision.Skip(
                $"not due until {Words.Time(rested)}, as nothing had changed at the last check{hint}");
        }

        if (due.Count > 0)
        {
            return new Decision(due, Words.List(due.Select(WhyDue)));
        }

        var next = part.Frames.MinBy(DueTime)!;
        return Decision.Skip($"not due until {Words.Time(DueTime(next))} ({next.Identifier}){hint}");

        DateTimeOffset? LastRun(Frame frame) => state.LastRun(part, frame);

        bool IsDueEarly(Frame frame) => request.Now
            ? part is SyncPart || (part is BackupPart && frame.Interval <= job.ShortestInterval)
            : LastRun(frame) < slot && job.IsDueAtEachSlot(frame);

        DateTimeOffset DueTime(Frame frame) => frame.DueAfter(LastRun(frame)!.Value);

        string WhyDue(Frame frame) => LastRun(frame) switch
        {
            null => $"{frame.Identifier} has never run",
            { } last when last > now => $"{frame.Identifier} last ran at {Words.Time(last)}, which is in the future",
            { } last => $"{frame.Identifier} last ran {Words.Duration(now - last)} ago",
        };
    }
}
