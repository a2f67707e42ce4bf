using Serilog.Events;
using VBackup.Core;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Reporting;

namespace VBackup.Cli.Output;

/// <summary>Prints a line for each step that ends, and a progress bar for the one that runs.</summary>
/// <param name="json">Standard output is kept for the JSON document, so only failures show, in the log.</param>
internal sealed class StepPrinter(Screen screen, bool quiet, bool json)
{
    private const int BarWidth = 20;
    private const int OutcomeWidth = 7;

    private static readonly TimeSpan RedrawInterval = TimeSpan.FromMilliseconds(100);

    private int _jobWidth;
    private int _stepWidth = "backup".Length;
    private (string Activity, Deadline NextRedraw) _drawn = ("", default);

    public void MakeRoomFor(IReadOnlyList<JobEntry> jobs)
    {
        _jobWidth = jobs.Max(int? (job) => job.Name.Length) ?? 0;
        var labels = jobs.SelectMany(entry => entry.Job?.Syncs ?? [])
            .Select(sync => StepId.Label(sync.Kind, sync.Name));
        _stepWidth = labels.Select(label => label.Length).Append(_stepWidth).Max();
    }

    public void Print(RunEvent runEvent)
    {
        if (runEvent is StepFinished finished)
        {
            if (screen.LogsJson)
            {
                Log(finished.Result);
            }
            else
            {
                Print(finished.Result);
            }
        }
        else if (runEvent is StepProgressed progress && screen.ShowsProgress)
        {
            Draw(progress);
        }
    }

    private static string Bar(double share)
    {
        var filled = (int)(share * BarWidth);
        return $"[{new string('#', filled)}{new string('-', BarWidth - filled)}] {share * 100:0}%";
    }

    private void Log(StepResult result)
    {
        var level = result switch
        {
            { IsFailure: true } => LogEventLevel.Error,
            { Outcome: Outcome.DoneWithWarnings } => LogEventLevel.Warning,
            _ => LogEventLevel.Information,
        };
        if (!quiet || level > LogEventLevel.Information)
        {
            screen.WriteLog(result.InWords(), level, result);
        }
    }

    private void Print(StepResult result)
    {
        screen.ClearProgress();
        var label = StepId.Label(result.Step, result.Name);
        Cell[] step = [result.Job.PadRight(_jobWidth), label.PadRight(_stepWidth)];
        Cell[] frames = result is { Step: StepKind.Backup, Frames.Count: > 0, IsFailure: false }
            ? [Words.List(result.Frames)]
            : [];
        Cell[] line = [.. step, Cell.Of(result.Outcome).PadTo(OutcomeWidth), .. frames, result.Message];
        var printsResult = !json && (!quiet || result.Outcome >= Outcome.DoneWithWarnings);
        if (printsResult)
        {
            screen.WriteResult(line);
        }

        // A failure also goes to the log, for a user who discards standard output.
        if (result.IsFailure && !(printsResult && screen.OutputIsLog))
        {
            screen.WriteLog(result.InWords(), LogEventLevel.Error);
        }

        foreach (var warning in result.Warnings)
        {
            screen.WriteLog($"{result.Job} {label}: {warning}", LogEventLevel.Warning);
        }
    }

    private void Draw(StepProgressed progress)
    {
        if (progress.Activity == _drawn.Activity && !_drawn.NextRedraw.HasPassed)
        {
            return;
        }

        _drawn = (progress.Activity, new Deadline(RedrawInterval));
        var bar = progress.ExpectedBytes is > 0 and var expected
            ? $"  {Bar(Math.Min(1, (double)progress.Bytes / expected))}"
            : "";
        var size = progress.Bytes > 0 ? $"  {Words.Size(progress.Bytes)}" : "";
        var job = progress.Step.Job;
        var label = StepId.Label(progress.Step.Kind, progress.Step.Name);
        screen.ShowProgress($"{job.PadRight(_jobWidth)}  {label.PadRight(_stepWidth)}  {progress.Activity}{bar}{size}");
    }
}
