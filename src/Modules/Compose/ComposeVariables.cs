using System.Text;
using System.Text.RegularExpressions;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Platform;

namespace VBackup.Modules.Compose;

/// <summary>
/// The variables of a project. A shell's variables win over the variables in the env files.
/// </summary>
internal sealed partial class ComposeVariables
{
    private const int DeepestNesting = 32;
    private const int LongestValue = 1_000_000;

    private readonly Dictionary<string, (string Text, string? Unset)> _own = [];
    private readonly string _folder;
    private readonly ComposeVariables? _outer;

    /// <param name="outer">The variables of the project that includes this one, which win over this project's.</param>
    public ComposeVariables(string folder, IEnumerable<string> envFiles, ComposeVariables? outer = null)
    {
        _folder = folder;
        _outer = outer;
        foreach (var (name, template, location) in envFiles.SelectMany(EnvFile.Read))
        {
            _own[name] = Expand(template, location);
        }
    }

    public string? this[string name]
    {
        get => Find(name)?.Text;
        set => _own[name] = (value!, null);
    }

    /// <returns>
    /// The text with its variables filled in, and the first variable that had neither a value nor a default.
    /// Such a variable counts as empty, also where the value of another variable is built on it.
    /// </returns>
    public (string Text, string? Unset) Expand(string text, Location location) => Expand(text, location, depth: 0);

    [GeneratedRegex(
        @"\G\$(?:(?<name>[A-Za-z_]\w*)|\{(?<name>[A-Za-z_]\w*)(?:\}|(?<operator>:?[-+?])))", RegexOptions.ECMAScript)]
    private static partial Regex Reference();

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

        // A default may hold a brace that is never closed.
        var last = text.LastIndexOf('}');
        if (last < start)
        {
            throw Malformed(location);
        }

        return last;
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
            var value = this[name] is "" && action.StartsWith(':') ? null : Find(name);
            var (part, missing) = (action.TrimStart(':'), value) switch
            {
                ("-", null) or ("+", not null) => Expand(text[start..(index - 1)], location, depth + 1),
                ("+", null) => ("", null),
                _ => value ?? ("", name),
            };
            result.Append(part);
            unset ??= missing;
        }

        return (result.ToString(), unset);
    }

    /// <summary>A variable's value, and an unset variable that it is built on. Null if it has no value.</summary>
    private (string Text, string? Unset)? Find(string name)
    {
        if (_outer is null && FromShell(name, _folder) is { } text)
        {
            return (text, null);
        }

        return _outer?.Find(name) ?? (_own.TryGetValue(name, out var own) ? own : null);
    }
}
