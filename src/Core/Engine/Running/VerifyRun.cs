using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Locking;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Reporting;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Running;

/// <summary>Verifies several jobs, in a step for each store and each copy.</summary>
/// <param name="wait">Whether to wait for the jobs that other runs have locked. Otherwise they are left out.</param>
internal sealed class VerifyRun(
    Verifier verifier, StepClaims claims, StepLocker locker, StepRunner steps, Watchdog watchdog, TimeProvider clock,
    bool wait)
{
    /// <param name="originsOf">Chooses the parts of a job whose backups are read.</param>
    /// <returns>For each step that was left out, the error that names the run which had its locks.</returns>
    public async Task<List<LockedException>> RunAsync(
        IReadOnlyList<JobEntry> jobs, Func<Job, IEnumerable<JobPart>> originsOf, CancellationToken cancel)
    {
        var broken = jobs.Where(entry => entry.Job is null).ToList();
        foreach (var entry in broken)
        {
            steps.Publish(
                new StepId(entry.Name, StepKind.Config).Ends(Outcome.Failed, entry.Error!, clock.GetUtcNow()));
        }

        // The place that a sync pulls from holds the original, not a copy. A job that is busy comes last.
        var busy = await locker.BusyJobsAsync(cancel);
        List<(Job Job, JobPart Origin)> places =
        [
            .. from job in jobs.Usable()
               from origin in originsOf(job)
               where origin is not SyncPart { Route.Pulls: true }
               orderby busy.ContainsKey(job.Name)
               select (job, origin),
        ];
        if (broken.Count + places.Count == 0)
        {
            throw new UsageException("there is nothing to verify there. `vbackup list` shows the jobs.");
        }

        var refusals = new List<LockedException>();
        foreach (var (job, origin) in places)
        {
            cancel.ThrowIfCancellationRequested();
            var id = new StepId(job.Name, StepKind.Verify, origin.VerificationName);
            try
            {
                await VerifyAsync(id, job, origin, cancel);
            }
            catch (LockedException refusal)
            {
                refusals.Add(refusal);
            }
            catch (BackupException error)
            {
                steps.Publish(steps.Failure(id, error, cancel) with { IsUnreached = true });
            }
        }

        return refusals;
    }

    private async Task VerifyAsync(StepId id, Job job, JobPart origin, CancellationToken cancel)
    {
        var needed = await watchdog.RunAsync(
            _ => Task.FromResult(claims.OfReading(job, origin)), new Liveness(), cancel);
        using var held = await locker.LockAsync(id, needed, wait, cancel);
        await steps.RunAsync(id, WorkAsync, new StepOptions { Lock = held }, cancel);

        async Task<StepSummary> WorkAsync(StepContext step, UndoLog undoLog, CancellationToken token) =>
            new($"{await verifier.VerifyAsync(job, origin, step, token)} in {job.PlaceOf(origin)}");
    }
}
