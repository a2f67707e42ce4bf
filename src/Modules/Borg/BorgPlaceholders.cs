using System.Text.RegularExpressions;

namespace VBackup.Modules.Borg;

/// <summary>
/// borg takes braces in locations, archive names and comments for placeholders, such as <c>{hostname}</c>, and fails on
/// any that it does not know. A doubled brace stands for the brace itself.
/// </summary>
internal static partial class BorgPlaceholders
{
    /// <summary>Spells a text so that borg reads it as it is.</summary>
    public static string Escape(string text) =>
        text.Replace("{", "{{", StringComparison.Ordinal).Replace("}", "}}", StringComparison.Ordinal);

    /// <summary>Escapes the braces that borg would fail on, and leaves its placeholders alone.</summary>
    public static string EscapeUnknown(string text) =>
        Token().Replace(text, token => token.Length == 1 ? Escape(token.Value) : token.Value);

    /// <summary>Fills in the host's and the user's name as borg would. All else stays as it is.</summary>
    public static string Expand(string text) => Token().Replace(text, token => token.Value switch
    {
        "{hostname}" => Environment.MachineName,
        "{user}" => Environment.UserName,
        "{{" => "{",
        "}}" => "}",
        var other => other,
    });

    /// <summary>The first of borg's placeholders that <see cref="Expand"/> does not fill in, or null.</summary>
    public static string? FindUnsupported(string text) =>
        Token().Matches(text).Select(token => token.Value)
            .FirstOrDefault(token => token is { Length: > 2 } and not ("{hostname}" or "{user}"));

    /// <summary>Matches a doubled brace, one of borg's placeholders, or else a single brace.</summary>
    [GeneratedRegex(
        @"\{\{|\}\}|\{(pid|fqdn|reverse-fqdn|hostname|now|utcnow|user|uuid4|borg(version|major|minor|patch))"
        + @"(:[^{}]*)?\}|[{}]")]
    private static partial Regex Token();
}
