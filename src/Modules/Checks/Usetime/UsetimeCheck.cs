using System.Globalization;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Files;

namespace VBackup.Modules.Checks.Usetime;

/// <summary>
/// Passes when another program, such as a game server's plugin, has counted enough seconds of use in a file.
/// </summary>
internal sealed partial class UsetimeCheck(UsetimeOptions options) : ICheck, IResettingCheck
{
    public async Task<Verdict> EvaluateAsync(
        DateTimeOffset lastRun, Func<Task<IReadOnlyList<SourceView>>> sources, CancellationToken cancel)
    {
        var content = await ReadAsync(cancel);
        var seconds = Locate(content) is { } number ? double.Parse(content.AsSpan(number), NumberStyles.Float) : 0;
        var target = options.TargetedUsetime.TotalSeconds;
        var reason = target >= 120
            ? $"played {Math.Floor(seconds / 60)} min of {target / 60:0.#}"
            : $"played {seconds:0.#} s of {target:0.#}";
        return new Verdict(seconds > target, reason);
    }

    /// <summary>
    /// Sets only the number to 0, in place, so that the file keeps its other content, its owner and its mode.
    /// </summary>
    public async Task ResetAsync(CancellationToken cancel)
    {
        var content = await ReadAsync(cancel);
        if (Locate(content) is { } number)
        {
            byte[] reset = [.. content[..number.Start], (byte)'0', .. content[number.End..]];
            await using var file = new FileStream(options.File, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
            await file.WriteAsync(reset, CancellationToken.None);
            file.SetLength(reset.Length);
        }
    }

    private static Range? LocateInJson(ReadOnlySpan<byte> content)
    {
        var start = content.StartsWith(Encoding.UTF8.Preamble) ? Encoding.UTF8.Preamble.Length : 0;
        var reader = new Utf8JsonReader(
            content[start..],
            new JsonReaderOptions { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true });
        while (reader.Read())
        {
            if (reader is { TokenType: JsonTokenType.PropertyName, CurrentDepth: 1 }
                && reader.ValueTextEquals("usetime"u8)
                && reader.Read())
            {
                start += (int)reader.TokenStartIndex + (reader.TokenType == JsonTokenType.String ? 1 : 0);
                return start..(start + reader.ValueSpan.Length);
            }
        }

        return null;
    }

    private static Range? LocateInLines(byte[] content) =>
        UsetimeLine().Match(Encoding.Latin1.GetString(content)).Groups[1] is { Success: true } value
            ? value.Index..(value.Index + value.Length)
            : null;

    [GeneratedRegex(@"^(?:\xEF\xBB\xBF)?[ \t]*usetime[ \t]*=[ \t]*(\S+)", RegexOptions.Multiline)]
    private static partial Regex UsetimeLine();

    private async Task<byte[]> ReadAsync(CancellationToken cancel) =>
        FileStatus.Of(RawPath.From(options.File)) is null ? [] : await File.ReadAllBytesAsync(options.File, cancel);

    /// <summary>The position of the number in the file, or null if the file is missing or empty.</summary>
    private Range? Locate(byte[] content)
    {
        if (content.AsSpan().Trim(" \t\r\n"u8).IsEmpty)
        {
            return null;
        }

        try
        {
            if ((options.Json ? LocateInJson(content) : LocateInLines(content)) is { } number
                && double.TryParse(content.AsSpan(number), NumberStyles.Float, null, out var value)
                && double.IsFinite(value))
            {
                return number;
            }

            throw new BackupException(
                $"{options.File} holds no number named usetime. Check the file, and the check's \"json\" key.");
        }
        catch (JsonException error)
        {
            throw new BackupException(
                $"{options.File} is not JSON. For lines such as usetime=10, set \"json\": false.", error);
        }
    }
}
