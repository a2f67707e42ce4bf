using Serilog.Core;
using Serilog.Events;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting;

namespace VBackup.Core.State.Results;

/// <summary>
/// Keeps the debug log of each step that runs, whatever the console shows,
/// under <c>logs/</c> in the job's state folder.
/// </summary>
internal sealed class StepLog(SecretMask mask, TimeProvider clock) : ILogEventSink
{
    // Steps may run side by side. StepStarted is published from the step's own async flow,
    // so each flow gets its own log.
    private readonly AsyncLocal<LogFile?> _file = new();

    public void Emit(LogEvent logEvent) =>
        _file.Value?.Add(LogFile.Format(logEvent.Timestamp, $"{logEvent.Level}", mask.Apply(logEvent.RenderMessage())));

    public void Record(RunEvent runEvent, Settings settings)
    {
        if (runEvent is StepStarted step)
        {
            _file.Value = new LogFile(
                LogFile.PathOf(settings, new StepId(step.Job, step.Step, step.Name), step.Started));
        }
        else if (runEvent is StepProgressed progress && _file.Value?.IsNewActivity(progress.Activity) == true)
        {
            _file.Value.Add(LogFile.Format(clock.GetLocalNow(), "Progress", mask.Apply(progress.Activity)));
        }
        else if (runEvent is StepFinished { Result: var result } && _file.Value is { } file)
        {
            _file.Value = null;
            file.Close(
            [
                .. result.Warnings.Select(warning => $"warning: {warning}"),
                $"{result.Outcome.InWords()}: {result.Message}",
            ]);
        }
    }
}
