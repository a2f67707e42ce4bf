using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Secrets;

namespace VBackup.Core.Configuration.Loading;

/// <summary>
/// Reads <c>source_path</c>, and checks that its sources, the dumps and the project each have a name of their own.
/// </summary>
internal sealed class SourceReader(Settings settings, OptionsBinder binder)
{
    private const string NamedExample = """{"path": "/srv/app/data", "name": "app"}""";

    private readonly HashSet<string> _names = [];

    public List<Source> Read(JobFile file, List<Dump> dumps, Location job)
    {
        foreach (var dump in dumps)
        {
            ClaimName(dump.SourceName, file, job);
        }

        if (file.SourcePath is not { } node)
        {
            return [];
        }

        var items = OptionsBinder.AsList(node);
        if (items.Count == 0)
        {
            throw NoSource(node);
        }

        if (items is [ConfigValue single] && file is { HasDumps: false, ComposeProject: null })
        {
            return [new Source("", ReadLocation(single))];
        }

        return [.. items.Select(item => ReadNamed(item, file))];
    }

    private static ConfigException NoSource(ConfigNode node) => new(
        node.Location,
        """source_path must be a folder, a file, a volume, or a list such as ["/srv/app", "/etc/fstab"].""");

    private Source ReadNamed(ConfigNode item, JobFile file)
    {
        if (item is not ConfigSection)
        {
            var location = ReadLocation(item);
            return new Source(ClaimName(Path.GetFileName(location), file, item.Location), location);
        }

        var entry = binder.Bind<JobFile.NamedSource>(item, "source_path");
        var name = entry.Name?.Trim('/') ?? Path.GetFileName(entry.Path);
        return new Source(ClaimName(name, file, item.Location), entry.Path);
    }

    /// <summary>Reads the absolute path of a folder or a file, or the name of a volume.</summary>
    private string ReadLocation(ConfigNode item)
    {
        if ((item as ConfigValue)?.Text.Trim() is not { Length: > 0 } text)
        {
            throw NoSource(item);
        }

        if (ConnectionString.HasPassword(text))
        {
            throw new ConfigException(
                item.Location, "source_path must be a folder, a file or a volume on this machine, not a URL.");
        }

        return Scalars.LooksLikePath(text) ? Paths.Absolute(text, settings.BaseDirectory) : text;
    }

    private string ClaimName(string name, JobFile file, Location location)
    {
        if (name is "" or "." or ".." || name.Any(c => c == '/' || char.IsControl(c)))
        {
            throw new ConfigException(
                location,
                $"the source name \"{name}\" cannot be a folder's name. "
                + $"Choose one without a slash, as in {NamedExample}.");
        }

        if (file.ComposeProject is not null && ProjectManifest.IsReserved(name))
        {
            throw new ConfigException(
                location, $"the source name \"{name}\" is one of those that compose_project uses. Choose another.");
        }

        if (!_names.Add(name))
        {
            // A name that depended on the rest of the list would change with it, and no longer match the backups.
            throw new ConfigException(
                location, $"two sources are named \"{name}\". Give each its own name, as in {NamedExample}.");
        }

        return name;
    }
}
