using Serilog.Core;
using Serilog.Events;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting;

namespace VBackup.Core.State.Results;

/// <summary>
/// Keeps the debug log of each step that runs, whatever the console shows, under <c>logs/</c> in the job's state
/// folder.
/// The lines are written in the background, so that no step waits for that disk.
/// </summary>
internal sealed class StepLog(SecretMask mask, TimeProvider clock) : ILogEventSink
{
    // Steps may run side by side. StepStarted is published from the step's own async flow,
    // so each flow gets its own log.
    private readonly AsyncLocal<OpenLog?> _log = new();

    public void Emit(LogEvent logEvent) =>
        _log.Value?.Add(LogFile.Format(logEvent.Timestamp, $"{logEvent.Level}", mask.Apply(logEvent.RenderMessage())));

    public void Record(RunEvent runEvent, Settings settings)
    {
        if (runEvent is StepStarted step)
        {
            var path = LogFile.PathOf(settings, new StepId(step.Job, step.Step, step.Name), step.Started);
            _log.Value = new OpenLog(new LogFile(path), new BackgroundWriter());
        }
        else if (runEvent is StepProgressed progress && _log.Value?.File.IsNewActivity(progress.Activity) == true)
        {
            _log.Value.Add(LogFile.Format(clock.GetLocalNow(), "Progress", mask.Apply(progress.Activity)));
        }
        else if (runEvent is StepFinished { Result: var result } && _log.Value is { } log)
        {
            _log.Value = null;
            log.Writer.Write(() => log.File.Close(
            [
                .. result.Warnings.Select(warning => $"warning: {warning}"),
                $"{result.Outcome.InWords()}: {result.Message}",
            ]));
        }
    }

    private sealed record OpenLog(LogFile File, BackgroundWriter Writer)
    {
        public void Add(string line) => _ = Writer.Post(() => File.Add(line));
    }
}
