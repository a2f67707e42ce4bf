using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Contracts;

/// <summary>
/// Gives the exclude patterns that start with <c>/</c>, <c>./</c> or <c>~/</c> the same meaning in every module.
/// </summary>
public static class AnchoredPattern
{
    /// <summary>
    /// Rewrites a pattern so that it counts from the top of a source.
    /// For the source <c>/srv/app</c> with the name <c>app</c>, the patterns <c>/srv/app/cache</c>,
    /// <c>/app/cache</c> and <c>./app/cache</c> all give <c>cache</c>.
    /// So do <c>/cache</c> and <c>./cache</c> if that is the job's main source.
    /// </summary>
    /// <returns>Null if the pattern is not anchored, or does not lead into this source.</returns>
    public static string? Within(SourceView source, string pattern)
    {
        if (!IsAnchored(pattern))
        {
            return null;
        }

        var segments = ExpandedSegments(pattern);
        var isInHome = pattern[0] == '~';
        string[] locations = pattern[0] != '.' ? [.. source.Locations, source.Directory] : [];
        var inside = locations.Select(location => BelowLocation(location, segments))
            .FirstOrDefault(rest => rest is not null);
        if (!isInHome && source.Name.Length > 0)
        {
            inside ??= segments is [var first, _, ..] && Matches(source.Name, first) ? segments[1..] : null;
        }

        if (!isInHome && (source.Name.Length == 0 || source.IsMain))
        {
            inside ??= segments;
        }

        if (inside is null or [])
        {
            return null;
        }

        return string.Join('/', inside) + (pattern.EndsWith('/') ? "/" : "");
    }

    /// <summary>Whether a pattern counts from the root, from the home folder, or from the top of a source.</summary>
    internal static bool IsAnchored(string pattern) => pattern is ['/', ..] or ['.', '/', ..] or ['~', '/', _, ..];

    /// <summary>The segments of a pattern, with those of the home folder in place of a leading <c>~</c>.</summary>
    internal static string[] ExpandedSegments(string pattern) =>
        Segments(pattern is ['~', '/', .. var rest] ? $"{Paths.Home}/{rest}" : pattern);

    internal static string[] Segments(string path) => [.. path.Split('/').Where(segment => segment is not ("" or "."))];

    /// <summary>
    /// The segments that remain after those that match an absolute path. Null if they do not match, or none remains.
    /// </summary>
    internal static string[]? BelowLocation(string location, string[] pattern)
    {
        var folder = Segments(location);
        for (var depth = 0; depth < pattern.Length; depth++)
        {
            if (depth == folder.Length || (depth > 0 && pattern[depth] == "**"))
            {
                return pattern[depth..];
            }

            // The first segment has to be spelled out, or "/*/cache" would be read as an absolute path.
            var matches = depth == 0 ? folder[0] == pattern[0] : Matches(folder[depth], pattern[depth]);
            if (!matches)
            {
                return null;
            }
        }

        return null;
    }

    internal static bool Matches(string name, string segment) =>
        name == segment || RawPath.From(name).Matches(segment, starMatchesSlash: false);
}
