using System.Text.Json;
using System.Text.Json.Nodes;

namespace VBackup.Modules.Borg;

/// <summary>
/// A line of borg's standard error. With <c>--log-json</c> most lines are JSON, but complaints about arguments are not.
/// </summary>
/// <param name="Text">Null for a report of progress.</param>
/// <param name="Id">Names the kind of error.</param>
/// <param name="Bytes">How many bytes borg has processed so far.</param>
internal sealed record BorgMessage(string? Text, bool IsWarning = false, string? Id = null, long? Bytes = null)
{
    public static BorgMessage Parse(string line)
    {
        try
        {
            return JsonNode.Parse(line) is JsonObject json
                ? new BorgMessage(
                    json["type"]?.ToString() is "log_message" or "question_prompt"
                        ? Essence(json["message"]?.ToString())
                        : null,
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

    /// <summary>
    /// Shortens a message to what matters: the last line of a stack trace, without the notes on the platform that
    /// follow.
    /// </summary>
    private static string? Essence(string? text)
    {
        var message = text?.Replace("Borg server: Platform:", "Platform:").Split("\nPlatform:")[0].Trim();
        if (message is null || message.StartsWith("Platform:", StringComparison.Ordinal))
        {
            return null;
        }

        var isStackTrace = message.Contains("Traceback (most recent call last)", StringComparison.Ordinal);
        return isStackTrace ? message.Split('\n')[^1] : message.ReplaceLineEndings(" ");
    }
}
