using System.Text.RegularExpressions;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;
using VBackup.Core.Reporting;

namespace VBackup.Core.State.Results;

/// <summary>One step's log. It is written as it goes, so that another process can follow it, and a kill does not lose it.</summary>
internal sealed partial class LogFile(string path)
{
    public const int KeptLogs = 50;

    private const int KeptLines = 2000;
    private const string Extension = ".log";

    private readonly Queue<string> _lines = [];
    private readonly HashSet<string> _activities = [];
    private int _added;
    private bool _isLive = true;

    /// <summary>What names a log among those of its job.</summary>
    public static string IdOf(StepKind step, string? name, DateTimeOffset started) =>
        $"{started.UtcDateTime:yyyy-MM-dd'T'HH-mm-ss.fff'Z'}_{Words.Of(step)}{(name is null ? "" : $"-{name}")}";

    public static string IdOf(StepResult result) => IdOf(result.Step, result.Name, result.Started);

    /// <summary>The step that an id names, as output has it.</summary>
    public static string StepIn(string id) => string.Join(' ', id.Split('_', 2)[^1].Split('-', 2));

    public static string PathOf(Settings settings, StepId step, DateTimeOffset started) =>
        Path.Join(FolderOf(settings, step.Job), IdOf(step.Kind, step.Name, started) + Extension);

    /// <summary>Newest first.</summary>
    public static List<string> Ids(Settings settings, string job) =>
        [.. FilesIn(FolderOf(settings, job)).Select(file => Path.GetFileNameWithoutExtension(file))];

    /// <summary>Null unless the job has a log of that id.</summary>
    public static string? Read(Settings settings, string job, string id)
    {
        try
        {
            return Ids(settings, job).Contains(id) ? File.ReadAllText(Path.Join(FolderOf(settings, job), id + Extension)) : null;
        }
        catch (FileNotFoundException)
        {
            return null;
        }
    }

    public static string Format(DateTimeOffset time, string level, string text) => $"{time:HH:mm:ss.fff} {level,-11} {text}";

    /// <summary>The result at the end, and the rest of a message of several lines, have neither time nor level.</summary>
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

            try
            {
                if (_isLive && _added++ % KeptLines == 0)
                {
                    Rewrite(_lines);
                }
                else if (_isLive)
                {
                    Append(line);
                }
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                // The end tries once more, and has someone to tell.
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

        FilesIn(Path.GetDirectoryName(path)!).Skip(KeptLogs).ToList().ForEach(File.Delete);
    }

    [GeneratedRegex(@"^(\d\d:\d\d:\d\d)\.\d+ (\w+) +(.*)")]
    private static partial Regex LineFormat();

    private static string FolderOf(Settings settings, string job) => Path.Join(settings.StateDirectoryOf(job), "logs");

    private static IEnumerable<string> FilesIn(string folder) =>
        Directory.Exists(folder) ? Directory.GetFiles(folder, $"*{Extension}").OrderDescending(StringComparer.Ordinal) : [];

    private void Rewrite(IEnumerable<string> lines)
    {
        Disk.CreatePrivateDirectory(Path.GetDirectoryName(path)!);

        // In place, so that a reader never finds it gone.
        var options = new FileStreamOptions { Mode = FileMode.Create, Access = FileAccess.Write, UnixCreateMode = Disk.PrivateFile };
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
