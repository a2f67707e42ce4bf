using System.Text.Json;
using System.Text.Json.Nodes;

namespace VBackup.Modules.Borg;

/// <summary>A line of borg's standard error. With <c>--log-json</c> most are JSON, but not those about its arguments.</summary>
/// <param name="Text">Null for a report of progress.</param>
/// <param name="Id">Names the kind of error.</param>
/// <param name="Bytes">How far it has got.</param>
internal sealed record BorgMessage(string? Text, bool IsWarning = false, string? Id = null, long? Bytes = null)
{
    public static BorgMessage Parse(string line)
    {
        try
        {
            return JsonNode.Parse(line) is JsonObject json
                ? new BorgMessage(
                    json["type"]?.ToString() is "log_message" or "question_prompt" ? FirstLines(json["message"]?.ToString()) : null,
                    json["levelname"]?.ToString() is "WARNING" or "ERROR" or "CRITICAL",
                    json["msgid"]?.ToString(),
                    (long?)json["original_size"])
                : new BorgMessage(line);
        }
        catch (JsonException)
        {
            return new BorgMessage(line);
        }
        catch (InvalidOperationException)
        {
            // A name that is not UTF-8 comes as half a character.
            return Parse(line.Replace(@"\ud", "%", StringComparison.OrdinalIgnoreCase));
        }
    }

    /// <summary>Of a stack trace, only the last line of which says something, and of the notes on the platform that follow it.</summary>
    private static string? FirstLines(string? text) =>
        text?.Replace("Borg server: Platform:", "Platform:").Split("\nPlatform:")[0].Trim() is not { } message
        || message.StartsWith("Platform:", StringComparison.Ordinal) ? null
        : message.Contains("Traceback (most recent call last)", StringComparison.Ordinal) ? message.Split('\n')[^1]
        : message.ReplaceLineEndings(" ");
}
