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
        var isSound = await CommandRun.RecoverIfKilledAsync(invocation);
        var now = services.Clock.GetUtcNow();
        var entries = invocation.Jobs.Load().Selected;
        var statuses = new List<JobStatus>();
        foreach (var entry in entries)
        {
            var status = services.Statuses.ReadWithoutDays(entry, now);
            isSound &= await invocation.TryAsync(
                entry.Name, async () => status = await CompleteFromStoreAsync(invocation, status));
            statuses.Add(status);
        }

        var uncovered = invocation.Get(Flags.Name) is null && !services.Settings.NoDocker
            ? await UncoveredAsync(invocation, [.. entries.Usable()])
            : [];
        var report = new
        {
            Jobs = from status in statuses
                   let finding = status.Assess(now)
                   select new { status.Name, Status = finding.Health, finding.Reason },
            Steps = statuses.SelectMany(status => status.AllSteps),
            FailedVerifications = statuses.SelectMany(status => status.Verifications).Where(result => result.IsFailure),
            Holds = statuses.SelectMany(status => status.Holds),
            UncoveredVolumes = uncovered.Select(finding => finding.Source),
        };
        invocation.Print(report, () =>
        {
            invocation.Screen.WriteTable(
                ["JOB", "STEP", "LAST RESULT", "LAST SUCCESS", "NEXT DUE", "SIZE", "PROVEN"],
                report.Steps.Select(step => ToRow(step, now)),
                whenEmpty: null);
            foreach (var line in statuses.SelectMany(status => Findings(status, now)))
            {
                invocation.Screen.WriteResult(line);
            }
        });
        if (uncovered.Count > 0)
        {
            invocation.Log.Warning(
                "no job covers {Count:l}: {Names:l}. `vbackup discover` says more; ignore_mounts silences this.",
                Words.Count(uncovered.Count, "volume"),
                Words.Some(uncovered.Select(finding => finding.Shown).Order(StringComparer.Ordinal)));
        }

        return isSound ? ExitCode.Success : ExitCode.Failure;
    }

    /// <summary>Adds what only the store knows. It throws for a job that cannot be read.</summary>
    private static async Task<JobStatus> CompleteFromStoreAsync(Invocation invocation, JobStatus status)
    {
        if (status.Error is { } error)
        {
            throw new BackupException(error);
        }

        var services = invocation.Services;
        var job = status.Entry.RequireJob();
        status = status with { Holds = HoldStatus.Of(job, GuardFile.Complete(job, services.States.Load(job))) };

        // The size comes from the store, because backups that 2.x made have no history, and deleted backups still do.
        // A repository is not opened for this, as that takes its key and its tool.
        if (job.Backup is not { Abilities.Archives: not null } backup)
        {
            return status;
        }

        // The module is asked, not the catalog, because a store that is gone is a status here and no error.
        await using var context = services.Contexts.Create(new StepId(job.Name, StepKind.Restore));
        var archives = await backup.Module.Instance.ListAsync(job.Store, context, invocation.Cancel);
        var size = archives is [var newest, ..] ? newest.Size : null;
        return status with
        {
            AllSteps =
                [.. status.AllSteps.Select(step => step.Step == StepKind.Backup ? step with { Bytes = size } : step)],
        };
    }

    /// <summary>A line for each failure and each hold, and for the job's status unless those say it all.</summary>
    private static IEnumerable<string> Findings(JobStatus status, DateTimeOffset now)
    {
        var results = status.AllSteps.Select(step => step.LastResult).OfType<StepResult>().Concat(status.Verifications);
        foreach (var failure in results.Where(result => result.IsFailure))
        {
            var message = status.Verifications.Contains(failure)
                ? $"{failure.Message.TrimEnd('.')}. {JobStatus.StandsUntil(failure)}"
                : failure.Message;
            yield return $"{failure.Job} {StepId.Label(failure.Step, failure.Name)} at {Words.Time(failure.Started)}: "
                + message;
        }

        foreach (var hold in status.Holds)
        {
            yield return $"{hold.Job} {StepId.Label(hold.Step, hold.Name)} has a hold: {hold.Message}";
        }

        var (health, reason) = status.Assess(now);
        var lead = health switch
        {
            Health.Overdue => $"{status.Name} is overdue",
            Health.Warning => $"{status.Name} needs attention",
            Health.Pending => $"{status.Name} is not fully backed up yet",
            Health.Disabled when status.Copying.Any() => status.Name,
            _ => null,
        };
        if (lead is not null && !status.Holds.Any(hold => reason.EndsWith(hold.Message, StringComparison.Ordinal)))
        {
            yield return $"{lead}: {reason}";
        }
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
