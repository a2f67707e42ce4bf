using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Running;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Planning.Due;

namespace VBackup.Cli.Commands;

/// <summary><c>run</c>, <c>backup</c> and <c>sync</c>.</summary>
internal static class RunCommand
{
    private static readonly Option<bool> AcceptChanges = Flags.Switch(
        "Go on although a source, store or destination is not as it was", "--accept-changes");

    private static readonly Option<bool> Now = Flags.Switch(
        "Run at once, whatever the time and the checks say; longer frames keep their backups", "--now");

    private static readonly Option<string> To =
        new("--to") { Description = "Of the syncs, only the one of this name", HelpName = "SYNC" };

    public static Command Create(Operation operation)
    {
        var name = Words.Of(operation);
        var description = operation switch
        {
            Operation.Backup => "Make the backups that are due",
            Operation.Sync => "Run the syncs that are due",
            _ => "Make the backups that are due, then run the syncs",
        };
        Option[] syncOptions = operation == Operation.Backup ? [] : [To];
        Option[] options =
            [Now, .. Flags.OfVersion2.Except([Flags.RestoreTo]), Flags.Wait, AcceptChanges, .. syncOptions];
        var command = new Verb(name, description, options, invocation => ExecuteAsync(invocation, operation))
        {
            Examples = [name, $"{name} --dry-run", $"{name} db", $"{name} db --now"],
        };
        if (operation == Operation.Backup)
        {
            command.Aliases.Add("save");
        }

        return command.TolerateVersion2Flags();
    }

    private static async Task<int> ExecuteAsync(Invocation invocation, Operation operation)
    {
        var request = new RunRequest(operation)
        {
            JobName = invocation.Jobs.Name,
            SyncName = invocation.Get(To),
            Manual = ChooseManualJobs(invocation),
            OverrideDisabled = invocation.Get(Flags.OverrideDisabled),
            Force = invocation.Get(Flags.Force),
            IgnoreFrames = invocation.Get(Flags.IgnoreFrames) || invocation.Get(Flags.IgnoreBoth),
            IgnoreChecks = invocation.Get(Flags.IgnoreChecks) || invocation.Get(Flags.IgnoreBoth),
            AcceptChanges = invocation.Get(AcceptChanges),
        };
        if (invocation.Get(Now))
        {
            request = request.AsRunNow();
        }

        if (invocation.Get(Flags.DryRun))
        {
            return await PreviewAsync(invocation, request);
        }

        return await invocation.NotifyingAsync(request, () => RunAsync(invocation, request));
    }

    private static ManualJobs ChooseManualJobs(Invocation invocation)
    {
        if (invocation.Get(Flags.All))
        {
            return ManualJobs.Included;
        }

        return invocation.Get(Flags.Manual) ? ManualJobs.Only : ManualJobs.LeftOut;
    }

    private static async Task<int> RunAsync(Invocation invocation, RunRequest request)
    {
        var wait = invocation.Get(Flags.Wait);
        await using var run = await CommandRun.BeginAsync(invocation, wait);
        var (installation, jobs) = Load(invocation, request);
        await run.RequireAnyFreeAsync(jobs);
        var runner = invocation.Services.NewRunner(request, new RunOptions { Waits = wait });
        var omissions = new RunOmissions([]);
        await run.ReportingAsync(
            request, installation, jobs, async () => omissions = await runner.RunAsync(jobs, invocation.Cancel));
        if (run.Results.Count + omissions.BusyJobs.Count == 0 && jobs.Count > 0
            && !invocation.Cancel.IsCancellationRequested)
        {
            invocation.Log.Information("nothing to do: no job has such a step");
        }

        return await run.FinishAsync(omissions.BusyJobs);
    }

    private static (Installation, IReadOnlyList<JobEntry>) Load(Invocation invocation, RunRequest request)
    {
        var (installation, jobs) = invocation.Jobs.Load();
        Agenda.RequireNamedSync(jobs, request);
        return (installation, jobs);
    }

    private static async Task<int> PreviewAsync(Invocation invocation, RunRequest request)
    {
        var (installation, jobs) = Load(invocation, request);
        var reporterErrors = invocation.Get(Flags.NoReporting) ? [] : installation.ReporterErrors;
        foreach (var error in reporterErrors)
        {
            invocation.Log.Error("{Problem:l}", error);
        }

        foreach (var job in invocation.Services.UndoLogs.JobsWithChanges())
        {
            invocation.Log.Warning(
                "{Job:l} is being worked on, or was interrupted. If so, `vbackup recover` cleans up after it.", job);
        }

        var steps = await invocation.Services.NewDryRun(request).PreviewAsync(jobs, invocation.Cancel);
        invocation.Print(new { DryRun = true, Steps = steps }, () => Print(invocation.Screen, steps));
        return reporterErrors.Count > 0 || steps.Any(step => step.Would == PredictedOutcome.Fail)
            ? ExitCode.Failure
            : ExitCode.Success;
    }

    private static void Print(Screen screen, IReadOnlyList<StepPreview> steps)
    {
        var jobWidth = steps.Max(int? (step) => step.Job.Length) ?? 0;
        var stepWidth = steps.Select(step => StepId.Label(step.Step, step.Name).Length).Append("backup".Length).Max();
        foreach (var step in steps)
        {
            var colour = step.Would switch
            {
                PredictedOutcome.Run => Colour.Green,
                PredictedOutcome.Skip => Colour.Faint,
                _ => Colour.Red,
            };
            screen.WriteResult(
                step.Job.PadRight(jobWidth),
                StepId.Label(step.Step, step.Name).PadRight(stepWidth),
                new Cell($"would {Words.Of(step.Would),-4}", colour),
                step.Reason);
            foreach (var action in step.Actions)
            {
                screen.WriteResult($"    {action}");
            }
        }
    }
}
