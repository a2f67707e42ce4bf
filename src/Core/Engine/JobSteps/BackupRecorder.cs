using VBackup.Core.Contracts;
using VBackup.Core.Engine.Guarding;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.JobSteps;

/// <summary>Writes a backup's progress to the job's state, so that a kill at any point leaves a true record.</summary>
internal sealed class BackupRecorder(StateStore states, Job job, BackupPart part)
{
    /// <summary>
    /// A repository is changed in place, so it counts as unfinished from the first write until it is pruned.
    /// Pruning is the first operation to read the repository's old data, and so the first to notice if any is missing.
    /// </summary>
    private bool ChangesStoreInPlace => part.Abilities.Repository is not null;

    /// <summary>Records what must not wait for the commit.</summary>
    /// <param name="found">The state with the guards' findings.</param>
    public void RecordBeginning(JobState found)
    {
        if (job.Labels is { } labels)
        {
            StoredLabels.Write(job.StateDirectory, labels);
        }

        // The loss of a store is recorded now.
        // Otherwise a kill just after the commit would leave a store that looks sound, and a sync would mirror it.
        var recorded = states.Load(job);
        var losses = found.Holds.Where(hold => hold.Cause == HoldCause.StoreLost).Except(recorded.Holds).ToList();
        if (losses.Count > 0)
        {
            states.Save(job, recorded with { Holds = recorded.Holds.AddRange(losses) });
        }
    }

    public void RecordWriting()
    {
        if (ChangesStoreInPlace)
        {
            states.Change(job, state => state.WithHold(part, StandardHolds.Unfinished));
        }
    }

    /// <param name="state">The state with the committed backup.</param>
    public async Task RecordBackupAsync(JobState state, StepContext step)
    {
        await step.FollowUpAsync(
            "note the guards' findings in the store", () => Task.Run(() => GuardFile.Write(job, state)));
        KnownStores.Add(job);
        states.Save(job, ChangesStoreInPlace ? state.WithHold(part, StandardHolds.Unfinished) : state);
    }

    /// <param name="state">The state with the committed backup.</param>
    public void RecordPruned(JobState state)
    {
        if (ChangesStoreInPlace)
        {
            states.Save(job, state);
        }
    }

    /// <summary>
    /// Lets the next check skip a backup of unchanged sources. A step with a failure, as in pruning, leaves no stamp,
    /// so that the next run tries again.
    /// </summary>
    /// <param name="sourceStamp">Null if the sources were not stamped.</param>
    public void RecordStamp(string? sourceStamp, StepContext step)
    {
        if (sourceStamp is not null && step.Failures.Count == 0)
        {
            var stamp = new BackupStamp(sourceStamp, ChangeDetector.StampStore(job));
            states.Change(job, state => state with { Stamp = stamp });
        }
    }
}
