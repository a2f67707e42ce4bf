using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Reporting;

namespace VBackup.Core.Engine.Restoring;

/// <summary>Reads back the restore points of several jobs, a step for each place.</summary>
internal static class Verification
{
    public static async Task RunAsync(
        Host host, IEnumerable<JobEntry> jobs, Func<Job, IEnumerable<JobPart>> originsOf, CancellationToken cancel)
    {
        var hasResults = false;
        foreach (var entry in jobs)
        {
            if (entry.Job is not { } job)
            {
                new StepRunner(host).Finish(
                    new StepId(entry.Name, StepKind.Config).Ends(Outcome.Failed, entry.Error!, host.Clock.GetUtcNow()));
                hasResults = true;
                continue;
            }

            // What a sync pulls from is the original, and no copy.
            foreach (var origin in originsOf(job).Where(part => part is not SyncPart { Route.Pulls: true }))
            {
                cancel.ThrowIfCancellationRequested();
                await new Inspection(host, job, origin).RunAsync(cancel);
                hasResults = true;
            }
        }

        if (!hasResults)
        {
            throw new UsageException("there is nothing to verify there. `vbackup list` shows the jobs.");
        }
    }
}
