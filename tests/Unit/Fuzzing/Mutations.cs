using System.Text;
using System.Text.RegularExpressions;
using CsCheck;
using VBackup.Core.Files;

namespace VBackup.Tests.Unit.Fuzzing;

/// <summary>Spoils good samples a little, so that the result gets deep into a parser.</summary>
public static partial class Mutations
{
    private static readonly string[] Values =
    [
        "null", "true", "0", "-1", "1.5", "1e999", "9223372036854775807", "2147483648", "NaN", "[]", "{}", "[null]", "[[]]", "[{}]",
        "{\"\": null}", "{\"file\": \"/\"}", "\"\"", "\" \"", "\"/\"", "\"..\"", "\"~\"", "\"\\u0000\"", "\"\\ud800\"", "\"\\n\"",
        "\"NaN\"", "\"1e308d\"", "\"re:(\"", "\"[z-a]\"", "\"[::1\"", "\"#/+\"", "\"* * 30 2 *\"", "\"0001-01-01T00:00:00Z\"",
        "\"9999-12-31T23:59:59Z\"", $"\"{new string('x', 5000)}\"", new string('[', 70) + new string(']', 70),
    ];

    public static Gen<byte[]> Of(params string[] samples) => Gen.Select(
        Gen.OneOf(samples), Gen.Select(Gen.Int[0, 9], Gen.Int[0, 1_000_000], Gen.Int[0, 1_000_000]).Array[1, 3],
        (sample, changes) => Encoding.Latin1.GetBytes(changes.Aggregate(RawPath.From(sample).Bytes, Change)));

    private static string Change(string text, (int Kind, int Where, int What) change)
    {
        var (tokens, at) = (Token().Matches(text), change.Where % (text.Length + 1));
        var token = tokens.Count > 0 ? tokens[change.Where % tokens.Count] : Match.Empty;
        var end = Math.Min(text.Length, at + 1 + (change.What % 20));
        return change.Kind switch
        {
            0 => text[..at],
            1 => text[..at] + text[end..],
            2 => text[..at] + (char)(change.What % 256) + text[Math.Min(text.Length, at + 1)..],
            3 => text[..end] + text[at..],
            4 when tokens.Count > 0 => Replace(tokens[change.What % tokens.Count].Value),
            _ => Replace(Values[change.What % Values.Length]),
        };

        string Replace(string value) => text[..token.Index] + value + text[(token.Index + token.Length)..];
    }

    /// <summary>A value, or a list or object without any other in it.</summary>
    [GeneratedRegex("""(?<=[:,\[=]\s*)(?:"[^"]*"(?!:)|[-\w.]+)|(?<=:\s*)(?=[\[{][^\[\]{}]{0,40}[\]}])[^\]}]*.""")]
    private static partial Regex Token();
}
