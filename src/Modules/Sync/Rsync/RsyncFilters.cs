using System.Text.RegularExpressions;
using VBackup.Core.Contracts;
using VBackup.Core.Files;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>
/// A job's filter rules as arguments. Users anchor them at <c>/dirname/</c>, which is not always where a transfer starts.
/// </summary>
internal static partial class RsyncFilters
{
    /// <summary>For a transfer whose paths start with the copy's folder.</summary>
    /// <param name="folder">That folder: the dirname, or the one that 2.x used in its place.</param>
    public static IEnumerable<string> ForSending(RsyncOptions options, string folder, IEnumerable<SourceView> sources)
    {
        var anchor = $"/{options.Folder}/";
        return
        [
            .. sources.SelectMany(source => Own(source, $"/{Path.Join(folder, source.Name)}")),
            .. Rules(
                options,
                pattern => [pattern.StartsWith(anchor, StringComparison.Ordinal) ? $"/{folder}/{pattern[anchor.Length..]}" : pattern]),
        ];
    }

    /// <summary>Keeps folders, given from the start of the transfer, from being deleted.</summary>
    public static IEnumerable<string> Protecting(IEnumerable<string> folders) =>
        folders.Select(folder => $"--filter=protect /{Special().Replace(folder, @"\$0")}/***");

    /// <summary>For a transfer that starts inside one source.</summary>
    public static IEnumerable<string> ForOneSource(RsyncOptions options, string folder, SourceView source) =>
    [
        .. Own(source, ""),
        .. Rules(options, pattern => new[] { options.Folder, folder }
            .Select(root => Below(Path.Join(root, source.Name).Split('/'), pattern.TrimStart('/').Split('/')))
            .Append(pattern.StartsWith('/') ? null : pattern)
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

    /// <summary>What is left of a pattern below a folder, anchored there; null if it does not lead into that folder.</summary>
    private static string? Below(string[] folder, string[] pattern) => (folder, pattern) switch
    {
        (_, [] or [""]) => null,
        ([], _) => "/" + string.Join('/', pattern),
        _ when pattern[0].StartsWith("**", StringComparison.Ordinal) => string.Join('/', pattern),
        _ => RawPath.From(folder[0]).Matches(pattern[0], starMatchesSlash: false) ? Below(folder[1..], pattern[1..]) : null,
    };

    // A backslash escapes only in a pattern that has a wildcard.
    private static IEnumerable<string> Own(SourceView source, string root) => source.OwnPaths.Select(path => $"{root}/{path}")
        .Select(path => $"--exclude={(path.AsSpan().ContainsAny("*?[") ? Special().Replace(path, @"\$0") : path)}");

    [GeneratedRegex(@"^((?:[-+HSPR][!srpx,]*|(?:exclude|include|hide|show|protect|risk)(?:,[!srpx]+)?)[ _])(.+)$")]
    private static partial Regex PatternRule();

    [GeneratedRegex(@"[*?[\\]")]
    private static partial Regex Special();
}
