using System.Buffers;
using System.Text;
using System.Text.RegularExpressions;
using VBackup.Core.Contracts;
using VBackup.Core.Files;

namespace VBackup.Modules.Borg;

/// <summary>A job's exclude patterns, matched as borg matches them.</summary>
internal sealed class BorgPatterns
{
    private readonly Lazy<List<Regex>> _expressions;

    public BorgPatterns(BorgOptions options)
    {
        var (patterns, others) = (options.Exclude.ToList(), new List<string>());
        for (var rest = new Queue<string>(options.AdditionalOptions); rest.TryDequeue(out var option);)
        {
            var pattern = option is "-e" or "--exclude" && rest.Count > 0 ? rest.Dequeue()
                : option.StartsWith("--exclude=", StringComparison.Ordinal) ? option["--exclude=".Length..]
                : null;
            (pattern is null ? others : patterns).Add(pattern ?? option);
        }

        (All, OtherOptions) = (patterns, others);
        _expressions = new(() => patterns.ConvertAll(ToRegex));
    }

    /// <summary>Those of <c>exclude</c>, and those among the additional options.</summary>
    public IReadOnlyList<string> All { get; }

    public IReadOnlyList<string> OtherOptions { get; }

    /// <summary>A line for <c>--exclude-from</c> that matches just this path.</summary>
    public static string Exactly(RawPath path)
    {
        var text = AsPythonText(path);
        return text.Any(c => char.IsControl(c) || char.IsSurrogate(c)) || char.IsWhiteSpace(text[^1])
            ? $"re:^{string.Concat(Escapes())}\\Z"
            : $"pf:{text}";

        IEnumerable<string> Escapes()
        {
            for (var i = 0; i < text.Length; i++)
            {
                yield return $"\\U{(char.IsSurrogatePair(text, i) ? char.ConvertToUtf32(text, i++) : text[i]):x8}";
            }
        }
    }

    /// <summary>A test for paths relative to the source; null if there are no patterns.</summary>
    public static Func<RawPath, bool>? Exclusions(BorgOptions options, SourceView source, bool bare) =>
        new BorgPatterns(options) is { All.Count: > 0 } patterns ? patterns.Within(BorgLayout.PatternRoot(source, bare)) : null;

    /// <summary>Plain patterns that start anywhere but in the folder under which borg sees the sources.</summary>
    public IEnumerable<string> Astray(string folder) => All.Where(pattern =>
        pattern.Split('/').FirstOrDefault(segment => segment is not ("" or ".")) is { } start && start != folder
            && !start.AsSpan().ContainsAny("*?[:"));

    public string? FindBroken() => All.FirstOrDefault(pattern =>
    {
        try
        {
            _ = ToRegex(pattern);
            return false;
        }
        catch (ArgumentException)
        {
            return true;
        }
    });

    /// <summary>A test for paths within a source that borg sees at this root.</summary>
    public Func<RawPath, bool> Within(string root) => path =>
        AsPythonText(RawPath.From(root) / path) is var text && _expressions.Value.Exists(expression => expression.IsMatch(text));

    /// <summary>Python reads a byte that is not UTF-8 as half a character.</summary>
    private static string AsPythonText(RawPath path)
    {
        var text = new StringBuilder();
        for (ReadOnlySpan<byte> rest = Encoding.Latin1.GetBytes(path.Bytes); !rest.IsEmpty;)
        {
            var isValid = Rune.DecodeFromUtf8(rest, out var rune, out var length) == OperationStatus.Done;
            text.Append(isValid ? rune.ToString() : $"{(char)(0xDC00 + rest[0])}");
            rest = rest[(isValid ? length : 1)..];
        }

        return text.ToString();
    }

    private static Regex ToRegex(string pattern)
    {
        var (style, text) = pattern is [var a, var b, ':', .. var rest] && char.IsLetterOrDigit(a) && char.IsLetterOrDigit(b)
            ? (pattern[..2], rest)
            : ("fm", pattern);
        var path = string.Join('/', text.Split('/').Where(segment => segment is not ("" or ".")));

        // With a final slash, a pattern stands for what is in a folder, but not for the folder.
        var end = text.EndsWith('/') ? "/" : @"(/|\z)";
        return new Regex(style switch
        {
            "fm" or "sh" => $"^{Glob.ToRegex(path, starMatchesSlash: style == "fm")}{end}",
            "pp" => $@"^{Regex.Escape(path)}(/|\z)",
            "pf" => $@"^{Regex.Escape(path)}\z",
            "re" => text.Replace("(?P<", "(?<", StringComparison.Ordinal).Replace(@"\_", "_", StringComparison.Ordinal),
            _ => throw new ArgumentException($"unknown style {style}", nameof(pattern)),
        });
    }
}
