using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Planning.Guards;

/// <summary>Words a hold for the user: what was found, what follows from it, and the remedy.</summary>
internal static class HoldMessages
{
    /// <summary>
    /// Scrambled data fails the step although it was stored, so that every notifier and monitor raises the alarm.
    /// </summary>
    public static void Report(Job job, JobPart part, IEnumerable<Hold> holds, StepContext step)
    {
        foreach (var hold in holds.Where(hold => hold.ReleasedBy != Release.Success))
        {
            var message = Describe(job, part, hold);
            if (hold is { Cause: HoldCause.Scrambled, Suspicion: not null })
            {
                step.Fail(message);
            }
            else
            {
                step.Warn(message);
            }
        }
    }

    public static string Describe(Job job, JobPart part, Hold hold) =>
        $"{hold.Reason}, so {Effect(job, part, hold)}. {Remedy(job, part, hold)}";

    private static string Effect(Job job, JobPart part, Hold hold)
    {
        if (part is SyncPart sync && hold.Cause != HoldCause.Damaged)
        {
            var blocksSending = hold.Cause == HoldCause.OtherRepository
                || (sync.IsMirror && hold.Forbids.HasFlag(Forbidden.Overwriting));
            return (blocksSending, sync.Route.Pulls) switch
            {
                (true, true) => "nothing is fetched",
                (true, false) => "nothing is sent",
                (false, true) => "nothing is deleted here",
                (false, false) => "nothing is deleted there",
            };
        }

        return hold.Backups switch
        {
            { Count: > 0 } when hold.Cause == HoldCause.UnlikeCopy =>
                "the older backups there are kept, and a restore prefers them",
            [var only] when job.Backup?.Abilities.SupportsPinning == true =>
                $"the backup {only} is kept beside the rotation",
            { } held when job.Backup?.Abilities.SupportsPinning == true =>
                $"{Words.Count(held.Count, "older backup")} are kept beside the rotation",
            _ => "nothing is pruned",
        };
    }

    private static string Remedy(Job job, JobPart part, Hold hold)
    {
        var accept = RunRequest.Accepting(job, part);
        return hold.Cause switch
        {
            HoldCause.Damaged =>
                $"Repair it, then run `vbackup verify -n {job.Name}"
                + $"{(part is SyncPart ? $" --from {part.VerificationName}" : "")}`.",
            HoldCause.KeyChanged => $"Put the old key back, or keep it for the older archives. Then run {accept}.",
            HoldCause.UnknownFiles => $"Restore what you need. {accept} then lets them go.",
            HoldCause.OtherRepository when job.Backup is { } backup =>
                $"To continue that repository, move {job.Store.Directory} away "
                + $"and run {RunRequest.Accepting(job, backup)}. To replace it and lose its backups, run {accept}.",
            HoldCause.Shrunk
                when part is SyncPart { IsMirror: true, Route.Pulls: false } && hold.Suspicion is not null =>
                    $"To get the deleted files back, run `vbackup restore -n {job.Name} --backup mirror`. "
                    + $"If all is well, run {accept}.",
            _ when hold.Suspicion is not null && part is not SyncPart { Route.Pulls: true } =>
                $"To get the data back, run `vbackup restore -n {job.Name}`. If all is well, run {accept}.",
            _ => $"If all is well, run {accept}.",
        };
    }
}
