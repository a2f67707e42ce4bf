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

    private readonly Queue<string> _lines = new();
    private bool _started;

    public void Emit(LogEvent logEvent)
    {
        lock (_lines)
        {
            _lines.Enqueue($"{logEvent.Timestamp:HH:mm:ss.fff} {logEvent.Level,-11} {mask.Apply(logEvent.RenderMessage())}");
            if (_lines.Count > KeptLines)
            {
                _lines.Dequeue();
            }
        }
    }

    public void Record(RunEvent runEvent, Settings settings)
    {
        lock (_lines)
        {
            if (runEvent is StepStarted)
            {
                _lines.Clear();
                _started = true;
            }
            else if (runEvent is StepFinished { Result: var result } && _started)
            {
                _started = false;
                Write(Disk.CreatePrivateDirectory(Path.Join(settings.StateDirectory, result.Job, "logs")), result);
            }
        }
    }

    private void Write(string directory, StepResult result)
    {
        var name = $"{result.Started.UtcDateTime:yyyy-MM-dd'T'HH-mm-ss.fff'Z'}_{Words.Of(result.Step)}.log";
        using (var file = new StreamWriter(Disk.CreatePrivateFile(Path.Join(directory, name))))
        {
            file.WriteLine(string.Join('\n', _lines.Concat(result.Warnings).Append($"{result.Outcome}: {result.Message}")));
        }

        foreach (var old in Directory.GetFiles(directory, "*.log").OrderDescending(StringComparer.Ordinal).Skip(KeptLogs))
        {
            File.Delete(old);
        }
    }
}
