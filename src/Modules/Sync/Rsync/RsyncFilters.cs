using System.Text.RegularExpressions;
using VBackup.Core.Contracts;
using VBackup.Core.Files;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>
/// A job's filter rules as arguments. Users anchor the rules at <c>/dirname/</c>, which is not always where a transfer
/// starts.
/// </summary>
internal static partial class RsyncFilters
{
    /// <summary>The rules for a transfer whose paths start with the copy's folder.</summary>
    /// <param name="folder">The copy's folder: the dirname, or the folder that 2.x used in its place.</param>
    public static IEnumerable<string> ForSending(RsyncOptions options, string folder, IEnumerable<SourceView> sources)
    {
        var anchor = $"/{options.Folder}/";
        return
        [
            .. sources.SelectMany(source => ExcludingOwnPaths(source, $"/{Path.Join(folder, source.Name)}")),
            .. Rules(options, Move),
        ];

        IEnumerable<string> Move(string pattern) => pattern.StartsWith(anchor, StringComparison.Ordinal)
            ? [$"/{folder}/{pattern[anchor.Length..]}"]
            : sources
                .Select(source => WithinSource(options, folder, source, pattern) is { } inside
                    ? $"/{Literal(Path.Join(folder, source.Name), inside)}/{inside}"
                    : null)
                .OfType<string>()
                .DefaultIfEmpty(pattern);
    }

    /// <summary>Keeps folders, given from the start of the transfer, from being deleted.</summary>
    public static IEnumerable<string> Protecting(IEnumerable<string> folders) =>
        folders.Select(folder => $"--filter=protect /{Special().Replace(folder, @"\$0")}/***");

    /// <summary>
    /// Leaves out one path, given from the start of the transfer. An argument has to be UTF-8, so a wildcard stands for
    /// a byte that is not.
    /// </summary>
    public static string Excluding(RawPath path)
    {
        var text = $"/{path}";
        return $"--exclude={Literal(text, text.Contains('\uFFFD') ? "?" : "").Replace('\uFFFD', '?')}";
    }

    /// <summary>The rules for a transfer that starts inside one source.</summary>
    public static IEnumerable<string> ForOneSource(RsyncOptions options, string folder, SourceView source) =>
    [
        .. ExcludingOwnPaths(source, ""),
        .. Rules(options, pattern => new[] { options.Folder, folder }
            .Select(root => Below(Path.Join(root, source.Name).Split('/'), pattern.TrimStart('/').Split('/')))
            .Append(pattern.StartsWith('/') ? null : pattern)
            .Append(WithinSource(options, folder, source, pattern) is { } inside ? $"/{inside}" : null)
            .OfType<string>()
            .Distinct()),
    ];

    private static IEnumerable<string> Rules(RsyncOptions options, Func<string, IEnumerable<string>> move) =>
    [
        .. options.Filter.SelectMany(rule => PatternRule().Match(rule) is { Success: true } match
            ? move(match.Groups[2].Value).Select(pattern => $"--filter={match.Groups[1].Value}{pattern}")
            : [$"--filter={rule}"]),
        .. options.Exclude.SelectMany(move).Select(pattern => $"--exclude={pattern}"),
        .. RsyncArguments.When(
            options.Include.Count > 0,
            [
                "--prune-empty-dirs", "--include=*/",
                .. options.Include.SelectMany(move).Select(pattern => $"--include={pattern}"),
                "--exclude=*",
            ]),
    ];

    /// <summary>
    /// Reads a pattern such as <c>/cache</c>, <c>./cache</c> or an absolute path from the top of a source. Returns null
    /// if the pattern does not lead into the source, or if it starts with the copy's folder, in which case rsync
    /// matches it unchanged.
    /// </summary>
    private static string? WithinSource(RsyncOptions options, string folder, SourceView source, string pattern)
    {
        var startsWithCopy = pattern.StartsWith('/') && AnchoredPattern.Segments(pattern) is [var first, ..]
            && new[] { options.Folder, folder }.Any(copy => AnchoredPattern.Matches(copy.Split('/')[0], first));
        return startsWithCopy ? null : AnchoredPattern.Within(source, pattern);
    }

    /// <summary>
    /// Escapes a path for use in front of a pattern. A backslash escapes only in a rule that has a wildcard.
    /// </summary>
    private static string Literal(string path, string pattern) =>
        (path + pattern).AsSpan().ContainsAny("*?[") ? Special().Replace(path, @"\$0") : path;

    /// <summary>
    /// What is left of a pattern below a folder, anchored there. Null if the pattern does not lead into that folder.
    /// </summary>
    private static string? Below(string[] folder, string[] pattern) => (folder, pattern) switch
    {
        (_, [] or [""]) => null,
        ([], _) => "/" + string.Join('/', pattern),
        _ when pattern[0].StartsWith("**", StringComparison.Ordinal) => string.Join('/', pattern),
        _ => RawPath.From(folder[0]).Matches(pattern[0], starMatchesSlash: false)
            ? Below(folder[1..], pattern[1..])
            : null,
    };

    private static IEnumerable<string> ExcludingOwnPaths(SourceView source, string root) =>
        source.OwnPaths.Select(path => $"--exclude={Literal($"{root}/{path}", "")}");

    [GeneratedRegex(@"^((?:[-+HSPR][!srpx,]*|(?:exclude|include|hide|show|protect|risk)(?:,[!srpx]+)?)[ _])(.+)$")]
    private static partial Regex PatternRule();

    [GeneratedRegex(@"[*?[\\]")]
    private static partial Regex Special();
}
