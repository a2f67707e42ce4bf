using System.Text;
using System.Text.RegularExpressions;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Compose;

/// <summary>
/// The variables of a project. A shell's variables win over the variables in the env files.
/// </summary>
internal sealed partial class ComposeVariables
{
    private const int DeepestNesting = 32;
    private const int LongestValue = 1_000_000;

    private readonly Dictionary<string, string> _own = [];
    private readonly Func<string, string?> _outer;

    /// <param name="outer">The variables of the project that includes this one, which win over this project's.</param>
    public ComposeVariables(string folder, IEnumerable<string> envFiles, ComposeVariables? outer = null)
    {
        _outer = name => outer is null ? FromShell(name, folder) : outer[name];
        foreach (var file in envFiles)
        {
            Load(file);
        }
    }

    public string? this[string name]
    {
        get => _outer(name) ?? _own.GetValueOrDefault(name);
        set => _own[name] = value!;
    }

    /// <returns>
    /// The text with its variables filled in, and the first variable that had neither a value nor a default.
    /// </returns>
    public (string Text, string? Unset) Expand(string text, Location location) => Expand(text, location, depth: 0);

    [GeneratedRegex("""
        ^[ \t]*(?:export[ \t]+)?(?<name>[\w.-]+)[ \t]*[=:][ \t]*
        (?: '(?<literal>(?:\\'|[^'])*)' | "(?<quoted>(?:\\.|[^"\\])*)" | (?<plain>.*?)(?:[ \t]+\#.*)?[ \t]*$ )
        """, RegexOptions.Multiline | RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex Assignment();

    [GeneratedRegex(@"\G\$(?:(?<name>[A-Za-z_]\w*)|\{(?<name>[A-Za-z_]\w*)(?:\}|(?<operator>:?[-+?])))")]
    private static partial Regex Reference();

    [GeneratedRegex(@"\\(.)")]
    private static partial Regex Escape();

    private static string? FromShell(string name, string folder)
    {
        if (name == "PWD")
        {
            return folder;
        }

        // One COMPOSE_FILE in vbackup's environment cannot be meant for every project.
        return name.StartsWith("COMPOSE_", StringComparison.Ordinal) ? null : Environment.GetEnvironmentVariable(name);
    }

    private static int ClosingBrace(string text, int start, Location location)
    {
        var open = 1;
        for (var index = start; index < text.Length; index++)
        {
            open += text[index] switch { '{' => 1, '}' => -1, _ => 0 };
            if (open == 0)
            {
                return index;
            }
        }

        throw Malformed(location);
    }

    private static ConfigException Malformed(Location location) =>
        new(location, "a variable is malformed. Write ${NAME} or ${NAME:-default}, and $$ for a dollar sign.");

    private (string Text, string? Unset) Expand(string text, Location location, int depth)
    {
        var result = new StringBuilder();
        string? unset = null;
        for (var index = 0; index < text.Length;)
        {
            if (depth > DeepestNesting || result.Length > LongestValue)
            {
                throw Malformed(location);
            }

            if (text[index] != '$' || Reference().Match(text, index) is not { Success: true } reference)
            {
                if (text.AsSpan(index).StartsWith("${"))
                {
                    throw Malformed(location);
                }

                result.Append(text[index]);
                index += text.AsSpan(index).StartsWith("$$") ? 2 : 1;
                continue;
            }

            var name = reference.Groups["name"].Value;
            var action = reference.Groups["operator"].Value;
            var start = index + reference.Length;
            index = action.Length == 0 ? start : ClosingBrace(text, start, location) + 1;
            var value = this[name] is "" && action.StartsWith(':') ? null : this[name];
            var (part, missing) = (action.TrimStart(':'), value) switch
            {
                ("-", null) or ("+", not null) => Expand(text[start..(index - 1)], location, depth + 1),
                ("+", null) => ("", null),
                _ => (value ?? "", value is null ? name : null),
            };
            result.Append(part);
            unset ??= missing;
        }

        return (result.ToString(), unset);
    }

    private void Load(string file)
    {
        var text = ReadText(file).ReplaceLineEndings("\n");
        foreach (Match line in Assignment().Matches(text))
        {
            var location = new Location(file, text.AsSpan(0, line.Index).Count('\n') + 1);
            var template = line.Groups["plain"].Value + Escape().Replace(
                line.Groups["quoted"].Value,
                escape => escape.Groups[1].Value switch { "n" => "\n", "t" => "\t", "$" => "$$", var other => other });
            var (value, unset) = line.Groups["literal"] is { Success: true } literal
                ? (literal.Value.Replace(@"\'", "'", StringComparison.Ordinal), null)
                : Expand(template, location);

            // A variable that is built on an unset variable counts as unset too.
            _own.Remove(line.Groups["name"].Value);
            if (unset is null)
            {
                _own[line.Groups["name"].Value] = value;
            }
        }
    }

    private static string ReadText(string file)
    {
        try
        {
            if (FileStatus.Of(RawPath.From(Paths.Real(file))) is not { IsFile: true, Size: <= LongestValue })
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
