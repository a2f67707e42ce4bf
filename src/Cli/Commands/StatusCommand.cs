using System.CommandLine;
using Serilog.Events;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Onboarding.Discovering;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Status;
using VBackup.Core.State.Jobs;

namespace VBackup.Cli.Commands;

internal static class StatusCommand
{
    public static Command Create() => new Verb(
        "status", "Show each step's last result, when it is next due, and the last proven restore",
        [Flags.Name], ExecuteAsync)
    {
        Examples = ["status", "status --name db --json"],
    };

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var services = invocation.Services;
        var now = services.Clock.GetUtcNow();
        var history = services.History;
        var jobs = new List<Job>();
        var failedVerifications = new List<StepResult>();
        var holds = new List<HoldStatus>();
        var (steps, exitCode) = await invocation.Jobs.CollectAsync(async job =>
        {
            jobs.Add(job);
            var state = services.States.Load(job);
            var results = history.Read(job.Name);
            failedVerifications.AddRange(history.FailedVerifications(job));
            holds.AddRange(HoldStatus.Of(job, GuardFile.Complete(job, state)));

            // The size comes from the store, because backups that 2.x made have no history, and deleted backups still
            // do.
            // A repository is not opened for this, as that takes its key and its tool.
            var steps = job.PartsAndDrill.Select(part => StepStatus.Of(job, part, state, results, now));
            if (job.Backup is not { Abilities.Archives: not null } backup)
            {
                return steps;
            }

            var size = await services.CatalogOf(job, backup).ListAsync(invocation.Cancel) is [var newest, ..]
                ? newest.Size
                : null;
            return steps.Select(step => step.Step == StepKind.Backup ? step with { Bytes = size } : step);
        });
        var uncovered = invocation.Get(Flags.Name) is null && !services.Settings.NoDocker
            ? await UncoveredAsync(invocation, jobs)
            : [];
        var volumes = uncovered.Select(finding => finding.Source);
        invocation.Print(
            new { Steps = steps, FailedVerifications = failedVerifications, Holds = holds, UncoveredVolumes = volumes },
            () =>
            {
                invocation.Screen.WriteTable(
                    ["JOB", "STEP", "LAST RESULT", "LAST SUCCESS", "NEXT DUE", "SIZE", "PROVEN"],
                    steps.Select(step => ToRow(step, now)),
                    whenEmpty: null);
                var failures = steps.Select(step => step.LastResult)
                    .OfType<StepResult>()
                    .Where(result => result.IsFailure);
                foreach (var failure in failures.Concat(failedVerifications))
                {
                    invocation.Screen.WriteResult(
                        $"{failure.Job} {StepId.Label(failure.Step, failure.Name)} at {Words.Time(failure.Started)}: "
                        + $"{failure.Message}");
                }

                foreach (var hold in holds)
                {
                    invocation.Screen.WriteResult(
                        $"{hold.Job} {StepId.Label(hold.Step, hold.Name)} has a hold: {hold.Message}");
                }
            });
        if (uncovered.Count > 0)
        {
            invocation.Log.Warning(
                "no job covers {Count:l}: {Names:l}. `vbackup discover` says more; ignore_mounts silences this.",
                Words.Count(uncovered.Count, "volume"),
                Words.Some(uncovered.Select(finding => finding.Shown).Order(StringComparer.Ordinal)));
        }

        return exitCode;
    }

    /// <summary>The volumes that no job covers. Empty if there is no engine, or if it is slow to answer.</summary>
    private static async Task<List<MountFinding>> UncoveredAsync(Invocation invocation, List<Job> jobs)
    {
        try
        {
            var engine = await EngineState.ReadSoonAsync(invocation.Services.Engine, invocation.Cancel);
            return invocation.Services.NewInventory(jobs, engine).UncoveredVolumes();
        }
        catch (Exception error) when (!invocation.Cancel.IsCancellationRequested)
        {
            var level = jobs.Exists(job => job.Parts.Any(job.UsesDocker)) ? LogEventLevel.Warning : LogEventLevel.Debug;
            invocation.Log.Write(
                level, "cannot tell whether every volume has a job: {Cause:l}", BackupException.Explain(error));
            return [];
        }
    }

    private static Cell[] ToRow(StepStatus step, DateTimeOffset now) =>
    [
        step.Job,
        StepId.Label(step.Step, step.Name),
        step.LastResult is { } result ? Cell.Of(result.Outcome) : "-",
        new(
            (step.LastSuccess is { } success ? Words.Time(success) : "never") + (step.Overdue ? " (overdue)" : ""),
            step.Overdue ? Colour.Red : Colour.Plain),
        step.NextDue switch
        {
            null => "disabled",
            { } due when due <= now => "now",
            { } due => Words.Time(due),
        },
        step.Bytes is { } bytes ? Words.Size(bytes) : "-",
        step switch
        {
            { LastProven: { } proven } => Words.Time(proven),
            { Step: StepKind.Backup } => "never",
            _ => "-",
        },
    ];
}
