using System.CommandLine;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.Restoring;

namespace VBackup.Cli.Commands;

internal static class StatusCommand
{
    public static Command Create() =>
        CommandLine.Define(
            "status", "Show each step's last result, when it is next due, and the last proven restore", [Flags.Name], ExecuteAsync);

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var host = invocation.Host;
        var now = host.Clock.GetUtcNow();
        var failedVerifications = new List<StepResult>();
        var (steps, exitCode) = await invocation.CollectAsync(async job =>
        {
            var (state, history) = (host.States.Load(job), new History(host.Settings).Read(job.Name).ToList());
            failedVerifications.AddRange(
                history.Where(result => result.Step == StepKind.Verify && result.Outcome != Outcome.Cancelled)
                    .DistinctBy(result => result.Name)
                    .Where(result => result.IsFailure));

            // From the store, because backups that 2.x made have no history, and deleted ones still do.
            // A repository is not opened for this, as that takes its key and its tool.
            var steps = job.PartsAndDrill.Select(part => StepStatus.Of(job, part, state, history, now));
            if (job.Backup is not { Module.Instance: IFileBasedBackup } backup)
            {
                return steps;
            }

            var size = await new RestoreCatalog(host, job, backup).ListAsync(invocation.Cancel) is [var newest, ..] ? newest.Size : null;
            return steps.Select(step => step.Step == StepKind.Backup ? step with { Bytes = size } : step);
        });
        invocation.Print(new { Steps = steps, FailedVerifications = failedVerifications }, () =>
        {
            invocation.Screen.WriteTable(
                ["JOB", "STEP", "LAST RESULT", "LAST SUCCESS", "NEXT DUE", "SIZE", "PROVEN"],
                steps.Select(step => ToRow(step, now)),
                whenEmpty: null);
            var failures = steps.Select(step => step.LastResult).OfType<StepResult>().Where(result => result.IsFailure);
            foreach (var failure in failures.Concat(failedVerifications))
            {
                invocation.Screen.WriteResult(
                    $"{failure.Job} {StepId.Label(failure.Step, failure.Name)} at {Words.Time(failure.Started)}: {failure.Message}");
            }
        });
        return exitCode;
    }

    private static Cell[] ToRow(StepStatus step, DateTimeOffset now) =>
    [
        step.Job,
        StepId.Label(step.Step, step.Name),
        step.LastResult is { } result ? Cell.Of(result.Outcome) : "-",
        new(
            (step.LastSuccess is { } success ? Words.Time(success) : "never") + (step.Overdue ? " (overdue)" : ""),
            step.Overdue ? Colour.Red : Colour.Plain),
        step.NextDue is not { } due ? "disabled" : due <= now ? "now" : Words.Time(due),
        step.Bytes is { } bytes ? Words.Size(bytes) : "-",
        step.LastProven is { } proven ? Words.Time(proven) : step.Step == StepKind.Backup ? "never" : "-",
    ];
}
