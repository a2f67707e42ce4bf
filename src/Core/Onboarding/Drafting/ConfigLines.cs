using VBackup.Core.Platform;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>Lays out a config file as a person would, with comments and with short values on one line.</summary>
internal static class ConfigLines
{
    public static string Json(string value) => JsonOutput.Line(value);

    public static string List(IEnumerable<string> values) => $"[{string.Join(", ", values)}]";

    /// <summary>Indents the lines between a start and an end. Without any lines, the whole block is left out.</summary>
    public static string[] Block(string start, IEnumerable<string> lines, string end) =>
        lines.ToList() is { Count: > 0 } all ? [start, .. all.Select(line => $"  {line}"), end] : [];

    public static IEnumerable<string> Commas(List<string> lines) =>
        lines.Select((line, index) => index < lines.Count - 1 ? $"{line}," : line);

    public static string Comment(string text) => $"// {string.Concat(text.Select(c => char.IsControl(c) ? '?' : c))}";

    public static string Document(IEnumerable<string> lines) => string.Join('\n', Block("{", lines, "}\n"));
}
