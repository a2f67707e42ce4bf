using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Platform;
using VBackup.Core.Reporting;

namespace VBackup.Cli.Commands;

internal static class HistoryCommand
{
    private static readonly Option<int> Limit =
        new("--limit") { Description = "How many results to show", HelpName = "N", DefaultValueFactory = _ => 30 };

    public static Command Create() => new Verb(
        "history", "Show the latest results, newest first", [Flags.Name, Limit], ExecuteAsync)
    {
        Examples = ["history db --limit 10"],
    };

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var limit = invocation.Get(Limit);
        if (limit < 1)
        {
            throw new UsageException("--limit must be 1 or more.");
        }

        var history = invocation.Services.History;
        var recovered = await CommandRun.RecoverIfKilledAsync(invocation);

        // The history is read by the job's name, because a job whose file is broken has a history too.
        var results = invocation.Jobs.Load().Selected
            .Select(entry => entry.Name)
            .Distinct()
            .SelectMany(history.Read)
            .OrderByDescending(result => result.Started)
            .Take(limit)
            .ToList();
        invocation.Print(
            new { Steps = results },
            () => invocation.Screen.WriteTable(
                ["TIME", "JOB", "STEP", "RESULT", "DETAILS"], results.Select(ToRow), "nothing has run yet"));
        return recovered ? ExitCode.Success : ExitCode.Failure;
    }

    private static Cell[] ToRow(StepResult result) =>
    [
        Words.Time(result.Started),
        result.Job,
        StepId.Label(result.Step, result.Name),
        Cell.Of(result.Outcome),
        string.Join("; ", result.Warnings.Prepend(result.Message)),
    ];
}
