using System.Text.RegularExpressions;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;
using VBackup.Core.Reporting;

namespace VBackup.Core.State.Results;

/// <summary>
/// One step's log. Each line is written at once, so that another process can follow the log, and a kill does not lose
/// it.
/// </summary>
internal sealed partial class LogFile(string path)
{
    public const int KeptLogs = 50;

    private const int KeptLines = 2000;
    private const string Extension = ".log";

    private readonly Queue<string> _lines = [];
    private readonly HashSet<string> _activities = [];
    private int _added;
    private bool _isLive = true;

    /// <summary>The id that names a log among the logs of its job.</summary>
    public static string IdOf(StepKind step, string? name, DateTimeOffset started) =>
        $"{started.UtcDateTime:yyyy-MM-dd'T'HH-mm-ss.fff'Z'}_{Words.Of(step)}{(name is null ? "" : $"-{name}")}";

    public static string IdOf(StepResult result) => IdOf(result.Step, result.Name, result.Started);

    /// <summary>The step that an id names, spelled as in the output.</summary>
    public static string StepIn(string id) => string.Join(' ', id.Split('_', 2)[^1].Split('-', 2));

    public static string PathOf(Settings settings, StepId step, DateTimeOffset started) =>
        Path.Join(FolderOf(settings, step.Job), IdOf(step.Kind, step.Name, started) + Extension);

    /// <summary>The ids of a job's logs, newest first.</summary>
    public static List<string> Ids(Settings settings, string job) =>
        [.. FilesIn(FolderOf(settings, job)).Select(file => Path.GetFileNameWithoutExtension(file))];

    /// <summary>The text of a log. Null if the job has no log with that id.</summary>
    public static string? Read(Settings settings, string job, string id)
    {
        try
        {
            return Ids(settings, job).Contains(id)
                ? File.ReadAllText(Path.Join(FolderOf(settings, job), id + Extension))
                : null;
        }
        catch (FileNotFoundException)
        {
            return null;
        }
    }

    public static string Format(DateTimeOffset time, string level, string text) =>
        $"{time:HH:mm:ss.fff} {level,-11} {text}";

    /// <summary>
    /// Splits a log line. The result at the end of a log, and the further lines of a long message, have neither time
    /// nor level.
    /// </summary>
    public static (string? Time, string? Level, string Text) Parse(string line) =>
        LineFormat().Match(line) is { Success: true, Groups: var parts }
            ? (parts[1].Value, parts[2].Value, parts[3].Value)
            : (null, null, line);

    public bool IsNewActivity(string activity) => _activities.Add(activity);

    public void Add(string line)
    {
        lock (_lines)
        {
            _lines.Enqueue(line);
            if (_lines.Count > KeptLines)
            {
                _lines.Dequeue();
            }

            if (!_isLive)
            {
                return;
            }

            try
            {
                // Rewriting the file now and then drops the oldest lines, and so limits its size.
                var isRewriteDue = _added % KeptLines == 0;
                _added++;
                if (isRewriteDue)
                {
                    Rewrite(_lines);
                }
                else
                {
                    Append(line);
                }
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                // Close tries to write the file once more, and its caller can report a failure.
                _isLive = false;
            }
        }
    }

    public void Close(IEnumerable<string> lastLines)
    {
        lock (_lines)
        {
            _isLive = false;
            Rewrite(_lines.Concat(lastLines));
        }

        foreach (var oldLog in FilesIn(Path.GetDirectoryName(path)!).Skip(KeptLogs))
        {
            File.Delete(oldLog);
        }
    }

    [GeneratedRegex(@"^(\d\d:\d\d:\d\d)\.\d+ (\w+) +(.*)")]
    private static partial Regex LineFormat();

    private static string FolderOf(Settings settings, string job) => Path.Join(settings.StateDirectoryOf(job), "logs");

    private static IEnumerable<string> FilesIn(string folder) =>
        Directory.Exists(folder)
            ? Directory.GetFiles(folder, $"*{Extension}").OrderDescending(StringComparer.Ordinal)
            : [];

    private void Rewrite(IEnumerable<string> lines)
    {
        Disk.CreatePrivateDirectory(Path.GetDirectoryName(path)!);

        // The file is overwritten in place, so that a reader never finds it missing.
        var options = new FileStreamOptions
        {
            Mode = FileMode.Create,
            Access = FileAccess.Write,
            UnixCreateMode = Disk.PrivateFile,
        };
        using var file = new StreamWriter(path, options);
        file.WriteLine(string.Join('\n', lines));
    }

    private void Append(string line)
    {
        using var file = new StreamWriter(File.Open(path, FileMode.Open, FileAccess.Write, FileShare.Read));
        file.BaseStream.Seek(0, SeekOrigin.End);
        file.WriteLine(line);
    }
}
