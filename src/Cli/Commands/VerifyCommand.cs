using System.CommandLine;
using VBackup.Core;
using VBackup.Core.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.Restoring;
using VBackup.Core.Running;

namespace VBackup.Cli.Commands;

internal static class VerifyCommand
{
    public static Command Create() => CommandLine.Define(
        "verify", "Read the backups, or a remote copy, back and name what is damaged", [Flags.Name, Flags.From, Flags.Bare, Flags.Wait],
        ExecuteAsync);

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        using var run = await LockedRun.BeginAsync(invocation, invocation.Get(Flags.Wait));
        var jobs = invocation.Load().Selected;
        run.MakeRoomFor(jobs);
        foreach (var entry in jobs)
        {
            if (entry.Job is not { } job)
            {
                new StepRunner(invocation.Host).Finish(
                    new StepId(entry.Name, StepKind.Config).Ends(Outcome.Failed, entry.Error!, invocation.Host.Clock.GetUtcNow()));
                continue;
            }

            // What a sync pulls from is the original, and no copy.
            foreach (var origin in invocation.OriginsOf(job).Where(part => part is not SyncPart { Route.Pulls: true }))
            {
                invocation.Cancel.ThrowIfCancellationRequested();
                await new RestoreCatalog(invocation.Host, job, origin).VerifyAsync(invocation.Cancel);
            }
        }

        return run.HasResults ? run.Finish() : throw new UsageException("there is nothing to verify there. `vbackup list` shows the jobs.");
    }
}
