using Serilog.Core;
using Serilog.Events;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Cli.Output;

/// <summary>Shows log events by level. Commands and their output have flags of their own.</summary>
internal sealed class ConsoleLog(
    Screen screen, SecretMask mask, LogEventLevel level, bool showsCommands, bool showsOutput) : ILogEventSink
{
    public void Emit(LogEvent logEvent)
    {
        if (IsShown(logEvent))
        {
            screen.WriteLog(mask.Apply(logEvent.RenderMessage()), logEvent.Level);
        }
    }

    private bool IsShown(LogEvent logEvent)
    {
        if (logEvent.Properties.ContainsKey(ToolRunner.CommandMark))
        {
            return showsCommands;
        }

        return logEvent.Properties.ContainsKey(ToolRunner.OutputMark) ? showsOutput : logEvent.Level >= level;
    }
}
