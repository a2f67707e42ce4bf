using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Nodes;
using VBackup.Core.Files;

namespace VBackup.Plugins.Restic;

/// <summary>Reads the lines that restic prints with <c>--json</c>.</summary>
internal static class ResticMessages
{
    /// <summary>Parses a line, or returns null for a line of plain text.</summary>
    public static JsonNode? Parse(string line)
    {
        try
        {
            return line.IndexOf('{') is >= 0 and var start ? JsonNode.Parse(line[start..]) : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    /// <summary>
    /// The file error in a line, if any. Older versions of restic give the system's number for the error, newer
    /// versions its text.
    /// </summary>
    public static IEnumerable<string> FileErrors(string line)
    {
        if (Parse(line) is { } message && (string?)message["message_type"] == "error")
        {
            var cause = message["error"]?["Err"] is JsonValue value && value.TryGetValue(out int number)
                ? Marshal.GetPInvokeErrorMessage(number)
                : (string?)message["error"]?["message"];
            yield return $"{message["item"]}: "
                + $"{cause ?? (HasVanished($"{message["item"]}") ? "No such file" : "cannot be read")}";
        }
    }

    /// <summary>
    /// Whether a file is gone, for errors that come without their cause.
    /// A name that is not UTF-8 comes spoilt, and cannot be looked up.
    /// </summary>
    private static bool HasVanished(string file)
    {
        try
        {
            return Path.IsPathRooted(file) && !file.Contains('\uFFFD') && Directory.Exists(Path.GetDirectoryName(file))
                && FileStatus.Of(RawPath.From(file)) is null;
        }
        catch (IOException)
        {
            return false;
        }
    }
}
