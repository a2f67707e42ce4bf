using System.CommandLine;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Planning;
using VBackup.Core.Running;

namespace VBackup.Cli.Commands;

/// <summary><c>run</c>, <c>backup</c> and <c>sync</c>.</summary>
internal static class RunCommand
{
    private static readonly Option<bool> AcceptChanges = Flags.Switch(
        "Go on although a source, store or destination is not as it was", "--accept-changes");

    public static Command Create(Operation operation)
    {
        var description = operation switch
        {
            Operation.Backup => "Make the backups that are due",
            Operation.Sync => "Run the syncs that are due",
            _ => "Make the backups that are due, then run the syncs",
        };
        Option[] options = [.. Flags.OfVersion2.Except([Flags.RestoreTo]), Flags.Wait, AcceptChanges];
        var command = CommandLine.Define(Words.Of(operation), description, options, invocation => ExecuteAsync(invocation, operation));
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
            JobName = invocation.Get(Flags.Name),
            Manual = invocation.Get(Flags.All) ? ManualJobs.Included : invocation.Get(Flags.Manual) ? ManualJobs.Only : ManualJobs.LeftOut,
            OverrideDisabled = invocation.Get(Flags.OverrideDisabled),
            Force = invocation.Get(Flags.Force),
            IgnoreFrames = invocation.Get(Flags.IgnoreFrames) || invocation.Get(Flags.IgnoreBoth),
            IgnoreChecks = invocation.Get(Flags.IgnoreChecks) || invocation.Get(Flags.IgnoreBoth),
            AcceptChanges = invocation.Get(AcceptChanges),
        };
        if (invocation.Get(Flags.DryRun))
        {
            return await PreviewAsync(invocation, request);
        }

        using var run = await LockedRun.BeginAsync(invocation, invocation.Get(Flags.Wait));
        var (installation, jobs) = invocation.Load();
        await run.ReportingAsync(
            operation, installation, jobs, () => new Runner(invocation.Host, request).RunAsync(jobs, invocation.Cancel));
        if (!run.HasResults && jobs.Count > 0 && !invocation.Cancel.IsCancellationRequested)
        {
            invocation.Log.Information("nothing to do: no job has such a step");
        }

        return run.Finish();
    }

    private static async Task<int> PreviewAsync(Invocation invocation, RunRequest request)
    {
        var (installation, jobs) = invocation.Load();
        var reporterErrors = invocation.Get(Flags.NoReporting) ? [] : installation.ReporterErrors;
        foreach (var error in reporterErrors)
        {
            invocation.Log.Error("{Problem:l}", error);
        }

        foreach (var job in new Recovery(invocation.Host).JobsWithJournals())
        {
            invocation.Log.Warning("{Job:l} is being worked on, or was interrupted. If so, `vbackup recover` cleans up after it.", job);
        }

        var steps = await new DryRun(invocation.Host, request).PreviewAsync(jobs, invocation.Cancel);
        invocation.Print(new { DryRun = true, Steps = steps }, () => Print(invocation.Screen, steps));
        return reporterErrors.Count > 0 || steps.Any(step => step.Would == Forecast.Fail) ? ExitCode.Failure : ExitCode.Success;
    }

    private static void Print(Screen screen, IReadOnlyList<StepPreview> steps)
    {
        var jobWidth = steps.Max(int? (step) => step.Job.Length) ?? 0;
        foreach (var step in steps)
        {
            var colour = step.Would switch { Forecast.Run => Colour.Green, Forecast.Skip => Colour.Faint, _ => Colour.Red };
            screen.WriteResult(
                step.Job.PadRight(jobWidth),
                $"{Words.Of(step.Step),-6}",
                new Cell($"would {Words.Of(step.Would),-4}", colour),
                step.Reason);
            foreach (var action in step.Actions)
            {
                screen.WriteResult($"    {action}");
            }
        }
    }
}
