using VBackup.Core.Compose;
using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;

namespace VBackup.Core.Configuration.Loading;

/// <summary>
/// Refuses a pattern such as <c>/cache</c> in a job with several sources. It would match nothing, and applying it to all sources
/// could leave out data that its writer did not think of.
/// </summary>
internal static class ExcludeCheck
{
    /// <param name="config">The options of a backup or a sync that reads the job's sources.</param>
    public static void RequireSourceInPatterns(Job job, JobPart part, ConfigNode? config)
    {
        if (job.MainSourceName is not null || job.Sources.Count == 0)
        {
            return;
        }

        foreach (var value in AbsolutePatterns(part, config))
        {
            var pattern = value.Text.Trim();
            if (!NamesSource(job, AnchoredPattern.Segments(pattern)))
            {
                throw new ConfigException(
                    value.Location,
                    $"the exclude pattern \"{pattern}\" leads into none of the job's sources. "
                    + $"Start it with the path or the name of a source, as in \"/{job.Sources[0].Name}/cache\".");
            }
        }
    }

    /// <summary>The exclude patterns in a module's options that start with a slash.</summary>
    public static IEnumerable<ConfigValue> AbsolutePatterns(JobPart part, ConfigNode? config) =>
        OptionsBinder.AsList(part.Instance is IExcluding ? (config as ConfigSection)?["exclude"] : null)
            .OfType<ConfigValue>()
            .Where(value => value.Text.TrimStart().StartsWith('/'));

    /// <summary>The name may be any segment, because borg and rsync put a folder of their own in front of it.</summary>
    private static bool NamesSource(Job job, string[] pattern)
    {
        if (job.Project is not null && pattern.Any(ProjectManifest.IsReserved))
        {
            return true;
        }

        var volumes = job.Sources.Where(source => source.IsVolume).Select(source => source.Location);
        var names = job.Sources.Select(source => source.Name).Concat(volumes);
        if (pattern.Any(segment => segment.Contains("**", StringComparison.Ordinal))
            || names.Any(name => pattern.Any(segment => AnchoredPattern.Matches(name, segment))))
        {
            return true;
        }

        var folders = job.Sources.Where(source => !source.IsVolume).Select(source => source.Location).Append(job.Project?.Path);
        return folders.OfType<string>()
            .SelectMany(folder => new[] { folder, Paths.Real(folder) })
            .Any(folder => AnchoredPattern.BelowLocation(folder, pattern) is not null);
    }
}
