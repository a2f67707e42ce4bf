using System.Text.RegularExpressions;

namespace VBackup.Core.Files;

/// <summary>Turns the wildcard patterns of backup tools into regular expressions.</summary>
public static partial class Glob
{
    /// <summary>
    /// Returns an expression without anchors.
    /// Where a star stops at a slash, <c>**/</c> stands for any number of folders.
    /// </summary>
    public static string ToRegex(string pattern, bool starMatchesSlash)
    {
        var any = starMatchesSlash ? @"[\s\S]" : "[^/]";
        return Token().Replace(pattern, token => token.Value switch
        {
            "**/" => starMatchesSlash ? $"{any}*/" : "(?:[^/]*/)*",
            "*" => $"{any}*",
            "?" => any,
            ['[', '!', .. var members, ']'] => $"[^{InClass(members)}]",
            ['[', .. var members, ']'] => $"[{InClass(members)}]",
            var literal => Regex.Escape(literal),
        });

        static string InClass(string members) =>
            string.Concat(members.Select(c => c is '\\' or '[' or ']' or '^' ? $"\\{c}" : $"{c}"));
    }

    /// <summary>A pattern that matches just this text.</summary>
    public static string Escape(string text) =>
        string.Concat(text.Select(c => c is '*' or '?' or '[' ? $"[{c}]" : $"{c}"));

    [GeneratedRegex(@"\*\*/|\[(?>!?)(?>\]?)[^\]]*\]|[\s\S]")]
    private static partial Regex Token();
}
