using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using VBackup.Core.Configuration;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.State;

namespace VBackup.Core.Reporting;

/// <summary>Each job's latest step results, a line of JSON each.</summary>
internal sealed class History(Settings settings)
{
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

    public void Record(RunEvent runEvent)
    {
        if (runEvent is not StepFinished { Result: var result })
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

        var line = JsonSerializer.Serialize(new HistoryEntry(StateFile.Format, result), Json.HistoryEntry);
        Disk.WriteAtomically(
            FileOf(result.Job), Encoding.UTF8.GetBytes(string.Join('\n', lines.Append(line).TakeLast(KeptEntries)) + "\n"), durable: false);
    }

    public string FileOf(string job) => Path.Join(settings.StateDirectory, job, "history.jsonl");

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

internal sealed record HistoryEntry(int Format, StepResult Result) : IChecked
{
    bool IChecked.IsSound => Result.Seconds is >= 0 and < int.MaxValue;
}

[JsonSerializable(typeof(HistoryEntry))]
internal sealed partial class HistoryJson : JsonSerializerContext;
