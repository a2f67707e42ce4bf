using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;

namespace VBackup.Core.Configuration.Catalog;

/// <summary>A plugin as its <c>plugin.json</c> declares it, so that its types are known without loading it.</summary>
internal sealed class PluginFolder
{
    public const string ManifestName = "plugin.json";

    private readonly Lazy<ModuleRegistry> _modules;

    /// <exception cref="ConfigException">The manifest is missing or wrong.</exception>
    public PluginFolder(string directory, OptionsBinder binder, Func<string, IPlugin> load)
    {
        var file = Path.Join(directory, ManifestName);
        var manifest = binder.Bind<Manifest>(ConfigParser.ParseFile(file, file), "");
        Directory = directory;
        Types =
        [
            .. new[]
                {
                    manifest.Backup, manifest.Sync, manifest.Check, manifest.Controller, manifest.Reporter,
                    manifest.Database, manifest.Snapshot,
                }
                .Zip(Enum.GetValues<ModuleKind>(), (types, kind) => types.Select(type => (kind, type)))
                .SelectMany(types => types),
        ];
        _modules = new(() => Load(Path.Join(directory, Path.GetFileName(manifest.Assembly)), load));
    }

    public string Directory { get; }

    public IReadOnlyList<(ModuleKind Kind, string Type)> Types { get; }

    public bool Declares(ModuleKind kind, string type) =>
        Types.Any(declared => declared.Kind == kind && declared.Type.Equals(type, StringComparison.OrdinalIgnoreCase));

    /// <summary>Loads the plugin, once, and throws if that fails.</summary>
    public Registration Find(ModuleKind kind, string type) =>
        _modules.Value.Registrations.FirstOrDefault(registration => registration.Is(kind, type))
        ?? throw new BackupException(
            $"the plugin {Directory} does not register the {Words.Of(kind)} \"{type}\" that its {ManifestName} lists. "
            + "Correct one of them.");

    private ModuleRegistry Load(string assembly, Func<string, IPlugin> load)
    {
        try
        {
            PluginPermissions.RequireSafe(Directory);
            var registry = new ModuleRegistry();
            load(assembly).Register(registry);
            return registry;
        }
        catch (Exception error)
        {
            var cause = error is BackupException
                ? error.Message
                : $"{error.GetBaseException().Message.Trim()} Repair or remove it.";
            throw new BackupException($"the plugin {Directory} cannot be loaded: {cause}", error);
        }
    }

    internal sealed record Manifest
    {
        public required string Assembly { get; init; }

        public IReadOnlyList<string> Backup { get; init; } = [];

        public IReadOnlyList<string> Sync { get; init; } = [];

        public IReadOnlyList<string> Check { get; init; } = [];

        public IReadOnlyList<string> Controller { get; init; } = [];

        public IReadOnlyList<string> Reporter { get; init; } = [];

        public IReadOnlyList<string> Database { get; init; } = [];

        public IReadOnlyList<string> Snapshot { get; init; } = [];
    }
}
