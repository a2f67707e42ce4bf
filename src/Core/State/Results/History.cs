using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Reporting;

namespace VBackup.Core.State.Results;

/// <summary>Each job's latest step results, a line of JSON each.</summary>
internal sealed class History(Settings settings)
{
    /// <summary>For so many, each day's worst result is kept, however many results came after it.</summary>
    public const int Days = 30;

    private const int KeptEntries = 1000;

    private static readonly HistoryJson Json = new(new JsonSerializerOptions
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
        Converters =
        {
            new PlausibleTime(),
            new JsonStringEnumConverter<StepKind>(JsonNamingPolicy.SnakeCaseLower),
            new JsonStringEnumConverter<Outcome>(JsonNamingPolicy.SnakeCaseLower),
        },
    });

    /// <summary>Newest first.</summary>
    public IEnumerable<StepResult> Read(string job) => Parse(job, Lines(job));

    /// <summary>Of each place that the job still uses, the last verification if it failed.</summary>
    public IEnumerable<StepResult> FailedVerifications(Job job) =>
        // Most histories have none, and are spared the parsing.
        Parse(job.Name, Array.FindAll(Lines(job.Name), line => line.Contains("\"verify\"", StringComparison.Ordinal)))
            .Where(result => result.Step == StepKind.Verify && result.Outcome != Outcome.Cancelled)
            .DistinctBy(result => result.Name)
            .Where(result => result.IsFailure && job.Parts.Any(part => !part.Disabled && part.VerificationName == result.Name));

    /// <summary>The most severe outcome on each of the last days, in local time. A check that passes makes no day a good one.</summary>
    /// <param name="results">Newest first.</param>
    public static Dictionary<DateOnly, Outcome> WorstByDay(IEnumerable<StepResult> results, DateTimeOffset now) => results
        .TakeWhile(result => IsRecent(result, now))
        .Where(MarksItsDay)
        .GroupBy(result => DayOf(result.Started))
        .ToDictionary(day => day.Key, day => day.Max(result => result.Outcome));

    public static DateOnly DayOf(DateTimeOffset time) => DateOnly.FromDateTime(time.LocalDateTime);

    public void Record(RunEvent runEvent)
    {
        if (runEvent.StepEnding is not { } result)
        {
            return;
        }

        // A frequent trigger would otherwise push everything of interest out with the same line.
        var lines = Lines(result.Job);
        if (result.Outcome == Outcome.Skipped
            && Parse(result.Job, lines)
                .FirstOrDefault(entry => (entry.Step, entry.Name) == (result.Step, result.Name))?.Message == result.Message)
        {
            return;
        }

        string[] all = [.. lines, JsonSerializer.Serialize(new HistoryEntry(StateFile.Format, result), Json.HistoryEntry)];
        var kept = Thin(all.SkipLast(KeptEntries), result).Concat(all.TakeLast(KeptEntries));
        Disk.WriteAtomically(FileOf(result.Job), Encoding.UTF8.GetBytes(string.Join('\n', kept) + "\n"), durable: false);
    }

    public string FileOf(string job) => Path.Join(settings.StateDirectoryOf(job), "history.jsonl");

    private static bool IsRecent(StepResult result, DateTimeOffset now) => now - result.Started <= TimeSpan.FromDays(Days + 1);

    private static bool MarksItsDay(StepResult result) =>
        result.Step is StepKind.Backup or StepKind.Sync || (result.IsFailure && result.Step != StepKind.Restore);

    /// <summary>Of the lines that are being pushed out, keeps each recent day's worst, and each step's last word.</summary>
    private IEnumerable<string> Thin(IEnumerable<string> oldLines, StepResult newest)
    {
        var old = (from line in oldLines from result in Parse(newest.Job, [line]) select (Line: line, Result: result)).ToList();
        var ofDays =
            from entry in old
            where entry.Result.Started <= newest.Started && IsRecent(entry.Result, newest.Started) && MarksItsDay(entry.Result)
            group entry by DayOf(entry.Result.Started) into day
            select day.MaxBy(entry => entry.Result.Outcome).Line;
        var ofSteps =
            from entry in old
            where entry.Result.Outcome != Outcome.Skipped
            group entry.Line by (entry.Result.Step, entry.Result.Name) into step
            select step.Last();
        return old.Select(entry => entry.Line).Intersect(ofDays.Concat(ofSteps));
    }

    private string[] Lines(string job) => FileStatus.Of(RawPath.From(FileOf(job))) is null ? [] : File.ReadAllLines(FileOf(job));

    private IEnumerable<StepResult> Parse(string job, string[] lines) => Enumerable.Reverse(lines).Select(line =>
    {
        try
        {
            return StateFile.Parse(line, FileOf(job), Json.HistoryEntry).Result;
        }
        catch (InvalidDataException)
        {
            // A damaged line costs only itself.
            return null;
        }
    }).OfType<StepResult>();
}

internal sealed record HistoryEntry(int Format, StepResult Result) : ISelfValidating
{
    bool ISelfValidating.IsSound => Result.Seconds is >= 0 and < int.MaxValue;
}

[JsonSerializable(typeof(HistoryEntry))]
internal sealed partial class HistoryJson : JsonSerializerContext;
