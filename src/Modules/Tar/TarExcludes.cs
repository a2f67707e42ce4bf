using VBackup.Core.Contracts;
using VBackup.Core.Files;

namespace VBackup.Modules.Tar;

/// <summary>
/// A job's <c>exclude</c> patterns, as they apply within one source. The patterns are written for paths in the archive,
/// such as <c>./name/cache</c>, but tar runs inside the source and sees <c>./cache</c>.
/// </summary>
/// <param name="bare">
/// Whether a star matches a slash, as in GNU tar.
/// 2.x used GNU tar only under --bare, and otherwise BusyBox, where a star does not.
/// </param>
internal sealed class TarExcludes(IReadOnlyList<string> patterns, SourceView source, bool bare)
{
    private readonly List<string> _patterns =
        [.. patterns.SelectMany(pattern => Within(source, pattern.TrimEnd('/')).Distinct())];

    public IEnumerable<string> Arguments =>
    [
        bare ? "--wildcards-match-slash" : "--no-wildcards-match-slash",
        .. _patterns.Select(pattern => $"--exclude={pattern}"),
        .. source.OwnPaths.Count > 0 ? ["--anchored", "--no-wildcards"] : Array.Empty<string>(),
        .. source.OwnPaths.Select(path => $"--exclude=./{path}"),
    ];

    /// <summary>
    /// Whether tar would exclude a path. A pattern may match from the beginning of the path or after any slash.
    /// </summary>
    public bool Match(RawPath path)
    {
        var segments = $"./{path.Bytes}".Split('/');
        return Enumerable.Range(0, segments.Length)
            .Select(start => new RawPath(string.Join('/', segments[start..])))
            .Any(tail => _patterns.Exists(pattern => tail.Matches(pattern, bare)));
    }

    private static IEnumerable<string> Within(SourceView source, string pattern)
    {
        if (AnchoredPattern.Within(source, pattern) is { } inside)
        {
            yield return $"./{inside}";
        }

        var segments = pattern.Split('/');
        var isAnchored = segments[0] is "." or "";
        if (!isAnchored || (source.Name.Length == 0 && pattern == "."))
        {
            yield return pattern;
        }

        // In the archive, the source's name is the first folder of each path, so a pattern may match that too.
        if (source.Name.Length > 0 && segments[(segments[0] == "." ? 1 : 0)..] is [var first, .. var rest]
            && RawPath.From(source.Name).Matches(first, starMatchesSlash: false))
        {
            yield return string.Join('/', rest.Prepend("."));
        }
    }
}
