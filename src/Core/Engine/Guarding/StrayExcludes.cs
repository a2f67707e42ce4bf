using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Model.Jobs;

namespace VBackup.Core.Engine.Guarding;

/// <summary>
/// Finds the exclude patterns that are paths of some other place, such as a container. Only the source's files tell
/// such a pattern from one that counts from the top of the source, so it cannot be refused when the job is read.
/// </summary>
internal static class StrayExcludes
{
    // The folders at the root of a Linux system, and those at which images commonly mount their data.
    private static readonly string[] RootFolders =
        ["app", "config", "data", "etc", "home", "media", "mnt", "opt", "root", "srv", "tmp", "usr", "var"];

    /// <summary>
    /// Fails the step for a pattern that is clearly a path of another place. A pattern whose folder may yet be created
    /// gives a warning.
    /// </summary>
    /// <param name="copyName">The name that 2.x may have given to a direct copy. A pattern may start with it.</param>
    public static void Check(JobPart part, SourceScan scan, StepContext step, string? copyName = null)
    {
        if (scan.Sources.FirstOrDefault(source => source.IsMain && scan.Profiles.ContainsKey(source.Name))
            is not { } main)
        {
            return;
        }

        foreach (var pattern in part.AmbiguousExcludes)
        {
            var segments = AnchoredPattern.Segments(pattern);
            if (segments is not [var first, _, ..] || HasWildcard(first) || HasPath(main, [first])
                || LeadsIntoSource(pattern, scan))
            {
                continue;
            }

            var problem = $"the exclude pattern \"{pattern}\" matches nothing: it is no path within {main.Directory}, "
                + $"which has no folder \"{first}\" either.";
            var meant = Enumerable.Range(1, segments.Length - 1)
                .Select(start => segments[start..])
                .FirstOrDefault(end => HasPath(main, end));
            var remedy = "Write it from the top of the source, "
                + $"as in \"/{string.Join('/', meant ?? segments[^1..])}\", "
                + $"or as \".{pattern}\" if that folder is yet to be created";

            var isFolderOfHost = segments.Length > 2 && Directory.Exists($"/{first}/{segments[1]}");
            var startsAtRoot = RootFolders.Contains(first) || Directory.Exists($"/{first}");
            if (first != copyName && (isFolderOfHost || (startsAtRoot && meant is not null)))
            {
                throw new BackupException($"{problem} {remedy}.");
            }

            step.Warn($"{problem} {remedy}");
        }
    }

    private static bool HasWildcard(string segment) => segment.AsSpan().ContainsAny("*?[");

    /// <summary>Whether the source has the path that a pattern spells out before its first wildcard.</summary>
    private static bool HasPath(SourceView source, string[] pattern)
    {
        var path = string.Join('/', pattern.TakeWhile(segment => !HasWildcard(segment)));
        return path.Length > 0 && source.Files.Status(source.Root / RawPath.From(path)) is not null;
    }

    /// <summary>
    /// Whether a pattern is a host path into a source. This is checked here because a volume's host path is known only
    /// at run time.
    /// </summary>
    private static bool LeadsIntoSource(string pattern, SourceScan scan) =>
        scan.Sources.SelectMany(source => source.Locations)
            .Any(location => AnchoredPattern.BelowLocation(location, AnchoredPattern.Segments(pattern)) is not null);
}
