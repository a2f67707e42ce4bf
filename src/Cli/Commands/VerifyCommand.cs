using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;

namespace VBackup.Cli.Commands;

internal static class VerifyCommand
{
    public static Command Create() => new Verb(
        "verify", "Read the backups, or a remote copy, back and name what is damaged",
        [Flags.Name, Flags.From, Flags.Bare, Flags.NoReporting, Flags.Wait],
        invocation => invocation.NotifyingAsync(new RunRequest(Operation.Verify), () => ExecuteAsync(invocation)))
    {
        Examples = ["verify", "verify db --from sync", "verify --from all"],
    };

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var wait = invocation.Get(Flags.Wait);
        await using var run = await CommandRun.BeginAsync(invocation, wait);
        var jobs = invocation.Jobs.Load().Selected;
        await run.RequireAnyFreeAsync(jobs);
        run.AlignColumnsFor(jobs);
        var busyJobs = await invocation.Services.NewVerifyRun(wait).RunAsync(jobs, PlacesOf, invocation.Cancel);
        return await run.FinishAsync(busyJobs);

        IEnumerable<JobPart> PlacesOf(Job job) => invocation.Jobs.AsksForAllPlaces(job)
            ? invocation.Services.Planner.PlacesToVerify(job, new(Operation.Verify) { From = RunRequest.AllPlaces })
            : invocation.Jobs.OriginsOf(job);
    }
}
