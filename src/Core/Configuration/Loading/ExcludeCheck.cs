using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Model;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Configuration.Loading;

/// <summary>
/// Refuses the exclude patterns that can never match, such as <c>/cache</c> in a job with several sources. Applying
/// such a pattern to all sources could leave out data that its author did not think of.
/// </summary>
/// <param name="part">A backup, or a sync that reads the job's sources.</param>
internal sealed class ExcludeCheck(Job job, JobPart part)
{
    private readonly IRootedPatterns? _rooted = part.Abilities.RootedPatterns;

    /// <param name="config">The options of the part's module.</param>
    /// <returns>
    /// The patterns that start with a slash and can only count from the top of the job's main source.
    /// </returns>
    public List<string> Review(ConfigNode? config)
    {
        var ambiguous = new List<string>();
        var readsFolders = job.Project is not null || job.Sources.Count > 0;
        var values = OptionsBinder.AsList(
            readsFolders && part.Abilities.CanExclude ? (config as ConfigSection)?["exclude"] : null);
        foreach (var value in values.OfType<ConfigValue>())
        {
            var pattern = value.Text.Trim();
            if (!IsAnchored(pattern) || LeadsIntoSource(pattern))
            {
                continue;
            }

            if (job.MainSourceName is null || IsInHome(pattern))
            {
                var remedy = job.MainSourceName is null
                    ? $"Start it with the path or the name of a source, as in \"/{job.Sources[0].Name}/cache\"."
                    : "Write it from the top of the source, as in \"./cache\".";
                throw new ConfigException(
                    value.Location,
                    $"the exclude pattern \"{pattern}\" leads into none of the job's sources. {remedy}");
            }

            if (pattern[0] == '/')
            {
                ambiguous.Add(pattern);
            }
        }

        return ambiguous;
    }

    private static bool IsInHome(string pattern) => pattern is ['~', '/', _, ..];

    /// <summary>A pattern that names one of borg's styles, as <c>re:</c> does, is left to borg.</summary>
    private bool IsAnchored(string pattern) =>
        AnchoredPattern.IsAnchored(pattern)
        || (_rooted is { AnchorsEveryPattern: true } && pattern is not ("" or [_, _, ':', ..]));

    private bool LeadsIntoSource(string pattern)
    {
        var segments = AnchoredPattern.ExpandedSegments(pattern);
        var startsWithPath = !pattern.StartsWith("./", StringComparison.Ordinal)
            && (StartsWithFolder(segments) || HasVolumePath(segments));
        if (startsWithPath || IsInHome(pattern))
        {
            return startsWithPath;
        }

        // tar leaves out a whole source for "./name".
        var startsWithName = segments is [var first, .. var rest]
            && (rest.Length > 0 || pattern[0] == '.')
            && IsSourceName(first);
        return startsWithName || StartsWithToolPath(segments);
    }

    private IEnumerable<string> Folders() =>
        job.Sources.Where(source => !source.IsVolume).Select(source => source.Location)
            .Append(job.Project?.Path)
            .OfType<string>()
            .SelectMany(folder => new[] { folder, Paths.Real(folder) });

    private bool StartsWithFolder(string[] pattern) =>
        Folders().Any(folder => AnchoredPattern.BelowLocation(folder, pattern) is not null);

    /// <summary>
    /// Engines keep a volume's files in <c>…/NAME/_data</c>. A project's volumes are known only when its job runs.
    /// </summary>
    private bool HasVolumePath(string[] pattern)
    {
        var index = Array.IndexOf(pattern, "_data");
        return index > 0 && (job.Project is not null
            || job.Sources.Any(
                source => source.IsVolume && AnchoredPattern.Matches(source.Location, pattern[index - 1])));
    }

    private bool IsSourceName(string segment)
    {
        var names = job.Sources.Select(source => source.Name).Concat(job.Dumps.Select(dump => dump.SourceName));
        if (job.Project is not null)
        {
            names = names.Append(ProjectManifest.FilesName).Append(ProjectManifest.NameOfVolume(""));
        }

        return (job.Project is not null && ProjectManifest.IsReserved(segment))
            || names.Any(name => name.Length > 0 && AnchoredPattern.Matches(name, segment));
    }

    /// <summary>
    /// Whether a pattern is written for the paths that borg or rsync see, such as <c>/volume/app/cache</c>.
    /// </summary>
    private bool StartsWithToolPath(string[] pattern)
    {
        if (_rooted is null)
        {
            return false;
        }

        // Under --bare, borg sees the real paths.
        var startsWithRealPath =
            _rooted.StarMatchesSlash && Folders().Any(folder => After(folder, pattern) is not null);
        return startsWithRealPath || _rooted.PatternRoots.Select(root => After(root, pattern)).OfType<string[]>().Any(
            rest => job.MainSourceName is not null
                || rest.Length == 0
                || SpansFolders(rest[0])
                || IsSourceName(rest[0]));
    }

    /// <summary>The segments of a pattern that remain after a path. Null if the pattern leads elsewhere.</summary>
    private string[]? After(string path, string[] pattern)
    {
        var folders = AnchoredPattern.Segments(path);
        for (var depth = 0; depth < Math.Min(folders.Length, pattern.Length); depth++)
        {
            if (SpansFolders(pattern[depth]))
            {
                return pattern[depth..];
            }

            if (!AnchoredPattern.Matches(folders[depth], pattern[depth]))
            {
                return null;
            }
        }

        return pattern.Length < folders.Length ? null : pattern[folders.Length..];
    }

    private bool SpansFolders(string segment) =>
        segment.Contains(_rooted!.StarMatchesSlash ? "*" : "**", StringComparison.Ordinal);
}
