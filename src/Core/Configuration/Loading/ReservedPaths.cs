using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Configuration.Loading;

/// <summary>
/// Finds the paths that a Compose job must not take among its project's other files:
/// vbackup's config, the files that hold secrets, and what the jobs read and write.
/// Its archives would give those away, and its restore would roll them back.
/// </summary>
internal sealed class ReservedPaths(Settings settings)
{
    /// <summary>Returns the entries, with the paths added to each job that has a Compose project.</summary>
    public List<JobEntry> AddTo(List<JobEntry> entries, IEnumerable<string> jobFiles)
    {
        if (entries.Usable().All(job => job.Project is null))
        {
            return entries;
        }

        List<ReservedPath> paths =
            [.. OfInstallation(), .. entries.Usable().SelectMany(OfJob), .. jobFiles.SelectMany(OfJobFile)];
        return entries.ConvertAll(entry =>
            entry.Job is { Project: not null } job ? entry with { Job = job with { ReservedPaths = paths } } : entry);
    }

    private static IEnumerable<ReservedPath> Reserve(IEnumerable<string?> locations, string reason) =>
        locations.OfType<string>().Select(location => new ReservedPath(location, reason));

    /// <summary>Null for a file that is missing or is no JSON. Whatever needs that file reports it.</summary>
    private static ConfigNode? TryParse(string file)
    {
        try
        {
            return File.Exists(file) ? ConfigParser.ParseFile(file, file) : null;
        }
        catch (ConfigException)
        {
            return null;
        }
    }

    /// <summary>The values of <c>{"file": …}</c> and of the keys that end in <c>key_file</c>, at any depth.</summary>
    private static IEnumerable<ConfigNode> SecretFilesIn(ConfigNode? node) => node switch
    {
        ConfigList list => list.Items.SelectMany(SecretFilesIn),
        ConfigSection { Entries.Count: 1 } section when section["file"] is { } file => [file],
        ConfigSection section => section.Entries.SelectMany(
            entry => entry.Key.EndsWith("key_file", StringComparison.OrdinalIgnoreCase)
                ? [entry.Value]
                : SecretFilesIn(entry.Value)),
        _ => [],
    };

    private IEnumerable<ReservedPath> OfInstallation()
    {
        string?[] files =
        [
            settings.BaseFile,
            settings.LoginsFile,
            settings.ReportingFile,
            settings.ServiceFile,
            settings.TimeframesFile,
        ];
        return
        [
            .. Reserve([settings.ConfigDirectory, settings.JobsDirectory, .. files], "holds vbackup's config"),
            .. Reserve([settings.SaveDirectory, settings.StateDirectory], "holds vbackup's own backups"),
            .. Reserve([settings.TemporaryDirectory, settings.PlaintextDirectory], "holds vbackup's temporary files"),
            .. files.OfType<string>().Select(TryParse).SelectMany(SecretsOf),
        ];
    }

    private IEnumerable<ReservedPath> OfJob(Job job)
    {
        var databases = job.Dumps.Where(dump => dump.Container is null)
            .SelectMany(dump => dump.Module.Files)
            .Select(path => Paths.Absolute(path, settings.BaseDirectory));
        return
        [
            .. Reserve(
                [.. job.Sources.Select(source => source.Location), job.Project?.Path, .. databases],
                $"is a source of the job \"{job.Name}\""),
            .. Reserve(
                [job.Store.Directory, .. job.Syncs.Select(sync => sync.Route.LocalDirectory)],
                "holds vbackup's own backups"),
        ];
    }

    /// <summary>
    /// Reads the file's JSON rather than its job, so that a mistake in a job does not expose its data and its keys.
    /// </summary>
    private IEnumerable<ReservedPath> OfJobFile(string file)
    {
        var root = TryParse(file) as ConfigSection;
        var sources = OptionsBinder.AsList(root?["source_path"])
            .Select(source => (source as ConfigSection)?["path"] ?? source)
            .OfType<ConfigValue>()
            .Select(value => value.Text.Trim())
            .Select(text => Scalars.LooksLikePath(text) ? ToAbsolute(text) : text);
        return [.. Reserve(sources, $"is a source in {settings.Shown(file)}"), .. SecretsOf(root)];
    }

    private IEnumerable<ReservedPath> SecretsOf(ConfigNode? root) =>
        Reserve(
            SecretFilesIn(root).OfType<ConfigValue>().Select(value => ToAbsolute(value.Text.Trim())),
            "holds a secret of vbackup");

    /// <summary>Null for text that cannot be a path.</summary>
    private string? ToAbsolute(string text) =>
        text.Length == 0 || text.Contains('\0') ? null : Paths.Absolute(text, settings.BaseDirectory);
}
