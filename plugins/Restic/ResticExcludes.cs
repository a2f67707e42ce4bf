using System.Text.RegularExpressions;
using VBackup.Core.Contracts;
using VBackup.Core.Files;

namespace VBackup.Plugins.Restic;

/// <summary>
/// A job's patterns. restic sees the sources' real paths, so each pattern is anchored there:
/// left to itself, <c>data</c> would also match the folder that the source lies in, and so exclude everything.
/// </summary>
internal static class ResticExcludes
{
    public static IEnumerable<string> Arguments(ResticOptions options, SourceView source) =>
        Within(options, source).SelectMany(AsResticReads).Concat(source.OwnPaths.Select(Literal))
            .Select(pattern => $"--exclude={Literal(source.Directory.TrimEnd('/'))}/{pattern}");

    /// <summary>Returns a test for paths relative to the source, or null if there are no patterns.</summary>
    public static Func<RawPath, bool>? Test(ResticOptions options, SourceView source)
    {
        var expressions = Within(options, source)
            .Select(pattern => new Regex(
                $@"^{Glob.ToRegex(pattern.Replace("[^", "[!", StringComparison.Ordinal), starMatchesSlash: false)}(/|\z)"))
            .ToList();
        return expressions.Count == 0
            ? null
            : path => expressions.Exists(expression => expression.IsMatch(path.ToString()));
    }

    /// <summary>A pattern that matches just this path.</summary>
    public static string Literal(string path) => Glob.Escape(path).Replace(@"\", @"\\", StringComparison.Ordinal);

    /// <summary>
    /// Respells a pattern for restic, which negates a class only with <c>^</c>, and lets only one <c>**</c> of a
    /// pattern match nothing.
    /// </summary>
    private static IEnumerable<string> AsResticReads(string pattern)
    {
        var spelled = pattern.Replace("[!", "[^", StringComparison.Ordinal);
        return spelled is ['*', '*', '/', .. var rest] && rest.Contains("**", StringComparison.Ordinal)
            ? AsResticReads(rest).Prepend(spelled)
            : [spelled];
    }

    private static IEnumerable<string> Within(ResticOptions options, SourceView source) => options.Exclude
        .Select(pattern => pattern.TrimEnd('/'))
        .Select(pattern => pattern is ['/', ..] or ['.' or '~', '/', ..]
            ? AnchoredPattern.Within(source, pattern)
            : $"**/{pattern}")
        .OfType<string>();
}
