using VBackup.Core.Platform;

namespace VBackup.Core.Onboarding.Writing;

/// <summary>Lays out a config file as a person would, with comments and with short values on one line.</summary>
internal static class ConfigLines
{
    public static string Json(string value) => JsonOutput.Line(value);

    public static string Entry(string key, string json) => $"{Json(key)}: {json}";

    public static string TextEntry(string key, string text) => Entry(key, Json(text));

    public static string List(IEnumerable<string> values) => $"[{string.Join(", ", values)}]";

    /// <summary>An object on one line.</summary>
    public static string Inline(params IEnumerable<string> entries) => $"{{ {string.Join(", ", entries)} }}";

    /// <summary>An object with each entry or comment on a line of its own.</summary>
    public static string Section(params IEnumerable<string> entries) => $"{{\n{Indent(Separated(entries), "  ")}\n}}";

    /// <summary>A list with each item on a line of its own.</summary>
    public static string LongList(params IEnumerable<string> items) => $"[\n{Indent(Separated(items), "  ")}\n]";

    public static string Comment(string text) => $"// {string.Concat(text.Select(c => char.IsControl(c) ? '?' : c))}";

    public static string Indent(string text, string margin) =>
        string.Join('\n', text.Split('\n').Select(line => margin + line));

    private static string Separated(IEnumerable<string> entries)
    {
        var all = entries.ToList();
        var last = all.FindLastIndex(entry => !IsComment(entry));
        return string.Join('\n', all.Select((entry, index) => index < last && !IsComment(entry) ? $"{entry}," : entry));
    }

    private static bool IsComment(string entry) => entry.StartsWith("//", StringComparison.Ordinal);
}
