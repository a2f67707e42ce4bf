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
        if (items is [ConfigValue single] && single.Text.Trim() is { Length: > 0 } text)
        {
            if (ConnectionString.HasPassword(text))
            {
                throw new ConfigException(
                    node.Location, "source_path must be a folder or a volume on this machine, not a URL.");
            }

            var location = Scalars.LooksLikePath(text) ? Paths.Absolute(text, settings.BaseDirectory) : text;
            var isAlone = file is { HasDumps: false, ComposeProject: null };
            var name = isAlone ? "" : ClaimName(Path.GetFileName(location), file, node.Location);
            return [new Source(name, location)];
        }

        if (items.Count == 0 || items.Any(item => item is not ConfigSection))
        {
            throw new ConfigException(
                node.Location,
                """source_path must be a folder, a volume, or a list such as [{"path": "/srv/app", "name": "app"}].""");
        }

        return
        [
            .. from item in items
               let entry = binder.Bind<JobFile.NamedSource>(item, "source_path")
               select new Source(
                   ClaimName(entry.Name?.Trim('/') ?? Path.GetFileName(entry.Path), file, item.Location), entry.Path),
        ];
    }

    private string ClaimName(string name, JobFile file, Location location)
    {
        if (name is "" or "." or ".." || name.Any(c => c == '/' || char.IsControl(c)))
        {
            throw new ConfigException(
                location, $"the source name \"{name}\" cannot be a folder's name. Choose one without a slash.");
        }

        if (file.ComposeProject is not null && ProjectManifest.IsReserved(name))
        {
            throw new ConfigException(
                location, $"the source name \"{name}\" is one of those that compose_project uses. Choose another.");
        }

        if (!_names.Add(name))
        {
            throw new ConfigException(location, $"two sources are named \"{name}\". Give each its own name.");
        }

        return name;
    }
}
