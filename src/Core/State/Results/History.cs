using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using VBackup.Core.Contracts.Steps;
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
    /// <summary>
    /// The number of days for which each day's worst result is kept, however many results came after it.
    /// </summary>
    public const int Days = 30;

    private const int KeptEntries = 1000;
    private const string MissedDeviceMark = "\"missed_device\":true";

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

    /// <summary>A job's results, newest first.</summary>
    public IEnumerable<StepResult> Read(string job) => Parse(job, Lines(job));

    /// <summary>
    /// The verification that counts for each place that the job still uses, newest first. One that could not reach its
    /// place counts only until a step has written there, and never hides damage that was found before.
    /// </summary>
    public IEnumerable<StepResult> LastVerifications(Job job)
    {
        var verifications = Parse(job.Name, LinesWith(job.Name, "\"verify\""))
            .Where(result => result.Step == StepKind.Verify && result.Outcome != Outcome.Cancelled)
            .GroupBy(result => result.Name);
        foreach (var ofPlace in verifications)
        {
            if (job.Parts.FirstOrDefault(part => !part.Disabled && part.VerificationName == ofPlace.Key) is { } part
                && VerificationThatCounts(part, ofPlace) is { } verification)
            {
                yield return verification;
            }
        }
    }

    /// <summary>The skips of a job's syncs that were due and could not use their device, newest first.</summary>
    public IEnumerable<StepResult> MissedDevices(string job) => Parse(job, LinesWith(job, MissedDeviceMark));

    /// <summary>
    /// The most severe outcome on each of the last days, in local time. A passed verification or drill does not make a
    /// day count as good.
    /// </summary>
    /// <param name="results">The results, newest first.</param>
    public static Dictionary<DateOnly, Outcome> WorstByDay(
        IEnumerable<StepResult> results, DateTimeOffset now) => results
        .TakeWhile(result => IsRecent(result, now))
        .Where(CountsForItsDay)
        .GroupBy(result => DayOf(result.Started))
        .ToDictionary(day => day.Key, day => day.Max(result => result.Outcome));

    public static DateOnly DayOf(DateTimeOffset time) => DateOnly.FromDateTime(time.LocalDateTime);

    public void Record(RunEvent runEvent)
    {
        var missed = (runEvent as DeviceMissed)?.Skip;
        if ((runEvent.StepEnding ?? missed) is not { } result)
        {
            return;
        }

        // A frequent trigger would otherwise push everything of interest out with the same line.
        var lines = Lines(result.Job);
        var entry = new HistoryEntry(StateFile.Format, result)
        {
            MissedDevice = missed is not null,
            Unreached = result is { Step: StepKind.Verify, IsUnreached: true },
        };
        if (IsRepeatedSkip(entry, lines))
        {
            return;
        }

        string[] all = [.. lines, JsonSerializer.Serialize(entry, Json.HistoryEntry)];
        var kept = OldLinesToKeep(all.SkipLast(KeptEntries), result).Concat(all.TakeLast(KeptEntries));
        Disk.WriteAtomically(
            FileOf(result.Job), Encoding.UTF8.GetBytes(string.Join('\n', kept) + "\n"), durable: false);
    }

    public string FileOf(string job) => Path.Join(settings.StateDirectoryOf(job), "history.jsonl");

    private static bool IsRecent(StepResult result, DateTimeOffset now) =>
        now - result.Started <= TimeSpan.FromDays(Days + 1);

    private static bool CountsForItsDay(StepResult result) =>
        result.Step is StepKind.Backup or StepKind.Sync || (result.IsFailure && result.Step != StepKind.Restore);

    private StepResult? VerificationThatCounts(JobPart part, IEnumerable<StepResult> newestFirst)
    {
        var newest = newestFirst.First();
        var lastReached = newestFirst.FirstOrDefault(result => !result.IsUnreached);
        if (!newest.IsUnreached || lastReached is { IsFailure: true })
        {
            return lastReached;
        }

        var isWrittenSince = Read(newest.Job)
            .TakeWhile(result => !(result.IsUnreached && result.Name == newest.Name))
            .Any(result => (result.Step, result.Name) == (part.Kind, part.Name)
                && result.Outcome is Outcome.Done or Outcome.DoneWithWarnings);
        return isWrittenSince ? lastReached : newest;
    }

    /// <summary>
    /// Whether a result is a skip with the same message as the previous result of its step. A backup that is up to
    /// date stands for that day's backup, and so repeats only a result of the same day.
    /// </summary>
    private bool IsRepeatedSkip(HistoryEntry entry, string[] lines)
    {
        var result = entry.Result;
        if (result.Outcome != Outcome.Skipped)
        {
            return false;
        }

        var previous = Entries(result.Job, lines)
            .FirstOrDefault(earlier => (earlier.Result.Step, earlier.Result.Name) == (result.Step, result.Name));
        return previous?.Result.Message == result.Message
            && (previous.MissedDevice || !entry.MissedDevice)
            && (result.SkipCause != SkipCause.UpToDate || DayOf(previous.Result.Started) == DayOf(result.Started));
    }

    /// <summary>
    /// Chooses which of the lines beyond the limit stay: each recent day's worst result, and each step's last result
    /// other than a skip. A verification that did not reach its place does not replace one that did.
    /// </summary>
    private IEnumerable<string> OldLinesToKeep(IEnumerable<string> oldLines, StepResult newest)
    {
        var old = (from line in oldLines from result in Parse(newest.Job, [line]) select (Line: line, Result: result))
            .ToList();
        var worstOfEachDay =
            from entry in old
            where entry.Result.Started <= newest.Started
                && IsRecent(entry.Result, newest.Started)
                && CountsForItsDay(entry.Result)
            group entry by DayOf(entry.Result.Started) into day
            select day.MaxBy(entry => entry.Result.Outcome).Line;
        var lastOfEachStep =
            from entry in old
            where entry.Result.Outcome != Outcome.Skipped
            group entry.Line by (entry.Result.Step, entry.Result.Name, entry.Result.IsUnreached) into step
            select step.Last();
        return old.Select(entry => entry.Line).Intersect(worstOfEachDay.Concat(lastOfEachStep));
    }

    private string[] Lines(string job) =>
        FileStatus.Of(RawPath.From(FileOf(job))) is null ? [] : File.ReadAllLines(FileOf(job));

    /// <summary>Picks rare lines by their text, which is far quicker than parsing them all.</summary>
    private string[] LinesWith(string job, string text) =>
        Array.FindAll(Lines(job), line => line.Contains(text, StringComparison.Ordinal));

    private IEnumerable<StepResult> Parse(string job, string[] lines) =>
        Entries(job, lines).Select(entry => entry.Result with { IsUnreached = entry.Unreached });

    /// <summary>Parses the lines lazily, from the last to the first. Damaged lines are skipped.</summary>
    private IEnumerable<HistoryEntry> Entries(string job, string[] lines) =>
        Enumerable.Reverse(lines).Select(line => TryParse(job, line)).OfType<HistoryEntry>();

    private HistoryEntry? TryParse(string job, string line)
    {
        try
        {
            return StateFile.Parse(line, FileOf(job), Json.HistoryEntry);
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }
}

internal sealed record HistoryEntry(int Format, StepResult Result) : ISelfValidating
{
    /// <summary>Whether the result is the skip of a sync that was due, and could not use its device.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool MissedDevice { get; init; }

    /// <inheritdoc cref="StepResult.IsUnreached"/>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Unreached { get; init; }

    bool ISelfValidating.IsSound => Result.Seconds is >= 0 and < int.MaxValue;
}

[JsonSerializable(typeof(HistoryEntry))]
internal sealed partial class HistoryJson : JsonSerializerContext;
