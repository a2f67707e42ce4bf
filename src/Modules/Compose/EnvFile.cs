using System.Text.RegularExpressions;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Compose;

/// <summary>Reads the assignments of an env file, with the quotes, escapes and comments that Compose knows.</summary>
internal static partial class EnvFile
{
    private const int LargestSize = 1_000_000;

    /// <summary>
    /// Yields each value as a template, in which variables are yet to be filled in and <c>$$</c> is a dollar sign.
    /// </summary>
    public static IEnumerable<(string Name, string Template, Location Location)> Read(string file)
    {
        var text = ReadText(file);
        var line = 1;
        var countedUpTo = 0;
        foreach (var statement in Statement().Matches(text).Where(match => match.Groups["name"].Success))
        {
            line += text.AsSpan(countedUpTo, statement.Index - countedUpTo).Count('\n');
            countedUpTo = statement.Index;
            yield return (statement.Groups["name"].Value, TemplateOf(statement), new Location(file, line));
        }
    }

    // The last alternative passes over a comment, or any other line that assigns nothing.
    [GeneratedRegex("""
        (?:export[^\S\n]+)? (?<name>[\w.\[\]-]+) [^\S\n]* [=:] [^\S\n]*
        (?: '(?<literal>(?:\\.|[^'\\])*)' | "(?<quoted>(?:\\.|[^"\\])*)" | (?<plain>[^\n]*) )
        | \S[^\n]*
        """, RegexOptions.Singleline | RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex Statement();

    [GeneratedRegex("""\\(?:[abfnrtv$"\\]|0[0-3][0-7]{2})""")]
    private static partial Regex Escape();

    private static string TemplateOf(Match statement)
    {
        if (statement.Groups["literal"] is { Success: true } literal)
        {
            return literal.Value.Replace(@"\'", "'", StringComparison.Ordinal)
                .Replace("$", "$$", StringComparison.Ordinal);
        }

        if (statement.Groups["quoted"] is { Success: true } quoted)
        {
            return Escape().Replace(quoted.Value, escape => escape.Value[1] switch
            {
                '$' => "$$",
                '0' => $"{(char)Convert.ToByte(escape.Value[1..], 8)}",
                _ => Regex.Unescape(escape.Value),
            });
        }

        return statement.Groups["plain"].Value.Split(" #", 2)[0].TrimEnd();
    }

    private static string ReadText(string file)
    {
        try
        {
            // A link to /dev/null is a usual way to have no variables.
            var real = Paths.Real(file);
            if (real != "/dev/null" && FileStatus.Of(RawPath.From(real)) is not { IsFile: true, Size: <= LargestSize })
            {
                throw new ConfigException(
                    new Location(file), "this env file is missing, no plain file, or larger than 1 MB.");
            }

            return File.ReadAllText(file);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new ConfigException(new Location(file), $"cannot read the file: {error.Message}");
        }
    }
}
