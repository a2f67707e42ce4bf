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

    /// <param name="sources">
    /// The sources for which patterns such as <c>/cache</c> are rewritten to the paths that borg sees.
    /// </param>
    public BorgPatterns(BorgOptions options, IReadOnlyList<SourceView> sources, bool bare)
    {
        var patterns = options.Exclude.ToList();
        var others = new List<string>();
        for (var rest = new Queue<string>(options.AdditionalOptions); rest.TryDequeue(out var option);)
        {
            if (option is "-e" or "--exclude" && rest.Count > 0)
            {
                patterns.Add(rest.Dequeue());
            }
            else if (option.StartsWith("--exclude=", StringComparison.Ordinal))
            {
                patterns.Add(option["--exclude=".Length..]);
            }
            else
            {
                others.Add(option);
            }
        }

        var rewritten = patterns.Distinct().ToDictionary(
            pattern => pattern,
            pattern => sources.Select(source => Rewrite(pattern, source, bare)).OfType<string>().ToList());
        All = [.. patterns.Union(rewritten.Values.SelectMany(forms => forms))];
        OutsideSources =
        [
            .. patterns.Where(pattern => !bare && rewritten[pattern].Count == 0 && StartsOutsideSources(pattern)),
        ];
        OtherOptions = others;
        _expressions = new(() => [.. All.Select(ToRegex)]);
    }

    /// <summary>The patterns of <c>exclude</c> and of the additional options, with their rewritten forms.</summary>
    public IReadOnlyList<string> All { get; }

    public IReadOnlyList<string> OtherOptions { get; }

    /// <summary>The plain patterns that lead into none of the sources, and so exclude nothing.</summary>
    public IReadOnlyList<string> OutsideSources { get; }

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

    /// <summary>Returns a test for paths relative to the source, or null if there are no patterns.</summary>
    public static Func<RawPath, bool>? Exclusions(BorgOptions options, SourceView source, bool bare)
    {
        var patterns = new BorgPatterns(options, [source], bare);
        return patterns.All.Count > 0 ? patterns.Within(BorgLayout.PatternRoot(source, bare)) : null;
    }

    public static string? FindBroken(BorgOptions options) =>
        new BorgPatterns(options, [], bare: false).All.FirstOrDefault(pattern =>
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
        AsPythonText(RawPath.From(root) / path) is var text
        && _expressions.Value.Exists(expression => expression.IsMatch(text));

    /// <summary>Decodes a path as Python does, which reads a byte that is not UTF-8 as half a character.</summary>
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

    private static (string Style, string Text) SplitStyle(string pattern) =>
        pattern is [var a, var b, ':', .. var rest] && char.IsLetterOrDigit(a) && char.IsLetterOrDigit(b)
            ? (pattern[..2], rest)
            : ("fm", pattern);

    private static bool StartsOutsideSources(string pattern) =>
        AnchoredPattern.Segments(pattern) is [var first and not BorgLayout.Volume, ..]
        && !first.AsSpan().ContainsAny("*?[:");

    /// <summary>
    /// Rewrites a pattern that counts from the top of the source, or from the root of the host, for the path that borg
    /// sees. borg matches each pattern from the start of that path.
    /// Returns null if the pattern does not lead into this source.
    /// </summary>
    private static string? Rewrite(string pattern, SourceView source, bool bare)
    {
        var (style, text) = SplitStyle(pattern);
        var segments = AnchoredPattern.Segments(text);
        if (style == "re" || segments.Length == 0
            || (segments[0].AsSpan().ContainsAny("*?[") && text is not (['/', ..] or ['.', '/', ..])))
        {
            return null;
        }

        var ending = text.EndsWith('/') ? "/" : "";
        var anchored = AnchoredPattern.IsAnchored(text) ? text : $"/{text}";
        if (segments[0] == BorgLayout.Volume && !bare)
        {
            anchored = $"./{string.Join('/', segments[1..])}{ending}";
        }

        if (AnchoredPattern.Within(source, anchored) is not { } inside)
        {
            return null;
        }

        var root = BorgLayout.PatternRoot(source, bare);
        var path = Path.Join(style is "fm" or "sh" ? Glob.Escape(root) : root, inside);
        if (AnchoredPattern.Segments(path).SequenceEqual(segments))
        {
            return pattern;
        }

        // In the style "sh", a star stops at a slash, as it does in the other modules.
        return $"{(text == pattern ? "sh" : style)}:{path}";
    }

    private static Regex ToRegex(string pattern)
    {
        var (style, text) = SplitStyle(pattern);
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
