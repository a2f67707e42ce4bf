using Serilog.Core;
using Serilog.Events;
using VBackup.Core.Configuration;
using VBackup.Core.Files;
using VBackup.Core.Secrets;

namespace VBackup.Core.Reporting;

/// <summary>Keeps the debug log of each step that runs, whatever the console shows, under <c>logs/</c> in the job's state folder.</summary>
internal sealed class StepLog(SecretMask mask) : ILogEventSink
{
    private const int KeptLogs = 50;
    private const int KeptLines = 2000;

    // Steps may run side by side. Each is announced from within its own flow of control, which then carries its lines.
    private readonly AsyncLocal<Queue<string>?> _lines = new();

    public void Emit(LogEvent logEvent)
    {
        if (_lines.Value is not { } lines)
        {
            return;
        }

        lock (lines)
        {
            lines.Enqueue($"{logEvent.Timestamp:HH:mm:ss.fff} {logEvent.Level,-11} {mask.Apply(logEvent.RenderMessage())}");
            if (lines.Count > KeptLines)
            {
                lines.Dequeue();
            }
        }
    }

    public void Record(RunEvent runEvent, Settings settings)
    {
        if (runEvent is StepStarted)
        {
            _lines.Value = new Queue<string>();
        }
        else if (runEvent is StepFinished { Result: var result } && _lines.Value is { } lines)
        {
            _lines.Value = null;
            lock (lines)
            {
                Write(Disk.CreatePrivateDirectory(Path.Join(settings.StateDirectory, result.Job, "logs")), lines, result);
            }
        }
    }

    private static void Write(string directory, IEnumerable<string> lines, StepResult result)
    {
        var step = Words.Of(result.Step) + (result.Name is null ? "" : $"-{result.Name}");
        var name = $"{result.Started.UtcDateTime:yyyy-MM-dd'T'HH-mm-ss.fff'Z'}_{step}.log";
        using (var file = new StreamWriter(Disk.CreatePrivateFile(Path.Join(directory, name))))
        {
            file.WriteLine(string.Join('\n', lines.Concat(result.Warnings).Append($"{result.Outcome}: {result.Message}")));
        }

        foreach (var old in Directory.GetFiles(directory, "*.log").OrderDescending(StringComparer.Ordinal).Skip(KeptLogs))
        {
            File.Delete(old);
        }
    }
}
