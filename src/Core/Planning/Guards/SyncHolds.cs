using System.Collections.Immutable;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Planning.Guards;

/// <summary>
/// The rules for the holds on a sync's destination, from the start of a sync to its success. They are pure.
/// </summary>
internal static class SyncHolds
{
    /// <summary>Holds a destination that has no record, and releases what the user accepts.</summary>
    public static JobState AtStart(JobState state, SyncPart sync, bool accepts)
    {
        var holds = accepts ? HoldRules.Accept(state.HoldsOn(sync)) : state.HoldsOn(sync);
        return state.WithHolds(
            sync,
            state.Find(sync) is null ? HoldRules.Add(holds, StandardHolds.NotCompared(sync.Route.Remote)) : holds);
    }

    /// <summary>
    /// Places the holds that a comparison with the destination has raised. They go on the job's store if it has one,
    /// and otherwise on the sync.
    /// </summary>
    public static JobState WithNew(JobState state, Job job, SyncPart sync, DestinationReport report)
    {
        var part = (JobPart?)job.Backup ?? sync;
        return state.WithHolds(part, report.NewHolds.Aggregate(state.HoldsOn(part), HoldRules.Add)) with
        {
            SuspectPeriods = [.. state.SuspectPeriods.Union(report.SuspectPeriods)],
        };
    }

    /// <summary>The hold that keeps this sync from deleting at its destination. Null if it may delete.</summary>
    /// <param name="isAdopted">
    /// Whether a comparison has shown that the backups at the destination are the job's own.
    /// </param>
    public static Hold? AgainstDeleting(JobState state, SyncPart sync, bool isAdopted, bool accepts)
    {
        // Accepting the loss of the store is not accepting the loss of the remote copy, which is then all that is left.
        var holds = state.HoldsOn(sync).Where(hold => hold.Cause switch
        {
            HoldCause.NotCompared => !isAdopted && !accepts,
            HoldCause.StoreLost => !isAdopted,
            _ => hold.Forbids.HasFlag(Forbidden.Deleting),
        });

        // A mirror keeps the held archives one by one. A tool that prunes versions cannot.
        var ofStore = state.StoreHolds.Where(
            hold => hold.Cause is HoldCause.UnlikeCopy or HoldCause.KeyChanged && !sync.IsMirror);
        return holds.Concat(ofStore).OrderBy(hold => hold.Cause == HoldCause.NotCompared).FirstOrDefault();
    }

    /// <summary>The holds on a destination after a sync has succeeded.</summary>
    /// <param name="spared">
    /// Whether the sync left something at the destination that it would otherwise have deleted.
    /// </param>
    /// <param name="unknownFiles">
    /// The hold to place if something was left. Null if every file at the destination is accounted for.
    /// </param>
    public static ImmutableList<Hold> AfterSuccess(ImmutableList<Hold> holds, bool spared, Hold? unknownFiles)
    {
        holds = holds.RemoveAll(hold => hold.ReleasedBy == Release.Success);
        if (!spared)
        {
            return holds.RemoveAll(hold => hold.Cause is HoldCause.UnknownFiles or HoldCause.Distrusted);
        }

        return unknownFiles is null ? holds : HoldRules.Add(holds, unknownFiles);
    }
}
