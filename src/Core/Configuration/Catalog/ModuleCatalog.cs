using Serilog;
using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Model;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Secrets;

namespace VBackup.Core.Configuration.Catalog;

/// <summary>
/// Every type of module, built in or from a plugin. A plugin is loaded when one of its types is asked for.
/// </summary>
/// <param name="pluginDirectories">The directories that contain a folder for each plugin.</param>
/// <param name="load">Loads an assembly and makes its entry point.</param>
internal sealed class ModuleCatalog(
    ModuleRegistry builtIn, IReadOnlyList<string> pluginDirectories, Func<string, IPlugin> load)
{
    private readonly HashSet<Type> _options = [.. builtIn.Registrations.Select(registration => registration.Options)];
    private readonly List<string> _problems = [];
    private List<PluginFolder>? _plugins;

    /// <summary>The options records of the built-in modules, and of those plugins that are loaded.</summary>
    public IEnumerable<Type> OptionRecords => _options;

    /// <summary>Why some folders do not count as plugins.</summary>
    public IReadOnlyList<string> Problems
    {
        get
        {
            _ = Plugins;
            return _problems;
        }
    }

    private List<PluginFolder> Plugins => _plugins ??= Discover();

    public ModuleCatalog WithPluginsIn(string? directory) =>
        directory is null ? this : new ModuleCatalog(builtIn, [.. pluginDirectories, directory], load);

    public List<string> Types(ModuleKind kind) =>
    [
        .. builtIn.Registrations.Select(registration => (registration.Kind, registration.Type))
            .Concat(Plugins.SelectMany(plugin => plugin.Types))
            .Where(entry => entry.Kind == kind)
            .Select(entry => entry.Type)
            .Distinct(),
    ];

    public List<string> BuiltInTypes(ModuleKind kind) =>
        [
            .. builtIn.Registrations
                .Where(registration => registration.Kind == kind)
                .Select(registration => registration.Type),
        ];

    /// <summary>
    /// Makes every snapshot module, built-in ones first. A plugin that cannot be used is logged and left out.
    /// </summary>
    public IReadOnlyList<Configured<ISnapshotModule>> CreateSnapshotModules(ILogger log)
    {
        var modules = new List<Configured<ISnapshotModule>>();
        foreach (var type in Types(ModuleKind.Snapshot))
        {
            try
            {
                var registration = Find(ModuleKind.Snapshot, type)!;
                var module = (ISnapshotModule)registration.Create(Activator.CreateInstance(registration.Options)!);
                var isBuiltIn = FindBuiltIn(ModuleKind.Snapshot, type) is not null;
                modules.Add(new(
                    registration.Type, isBuiltIn ? module : new PluginSnapshotModule(registration.Type, module), []));
            }
            catch (Exception error)
            {
                log.Warning("the snapshot module \"{Type:l}\" is not used: {Problem:l}", type, error.Message);
            }
        }

        return modules;
    }

    /// <summary>Null for a type that nobody offers. Throws if its plugin cannot be used.</summary>
    public Registration? Find(ModuleKind kind, string type) => FindBuiltIn(kind, type) ?? FindInPlugins(kind, type);

    /// <summary>Loads every plugin.</summary>
    public List<CatalogEntry> LoadAll() =>
    [
        .. builtIn.Registrations
            .Select(registration => new CatalogEntry(registration.Kind, registration.Type, null, registration, null))
            .Concat(Plugins.SelectMany(
                plugin => plugin.Types.Select(declared => Examine(plugin, declared.Kind, declared.Type))))
            .OrderBy(entry => entry.Kind),
    ];

    private Registration? FindBuiltIn(ModuleKind kind, string type) =>
        builtIn.Registrations.FirstOrDefault(registration => registration.Is(kind, type));

    private Registration? FindInPlugins(ModuleKind kind, string type)
    {
        var found = Plugins.FindAll(plugin => plugin.Declares(kind, type)) switch
        {
            [] => null,
            [var only] => only.Find(kind, type),
            var several => throw new BackupException(
                $"the {Words.Of(kind)} \"{type}\" is offered by the plugins "
                + $"{Words.List(several.Select(plugin => plugin.Directory))}. Remove all but one."),
        };
        if (found is not null)
        {
            _options.Add(found.Options);
        }

        return found;
    }

    private CatalogEntry Examine(PluginFolder plugin, ModuleKind kind, string type)
    {
        try
        {
            if (FindBuiltIn(kind, type) is not null)
            {
                throw new BackupException(
                    $"the plugin {plugin.Directory} offers the {Words.Of(kind)} \"{type}\", "
                    + "which is built in and is used instead. Rename it.");
            }

            return new CatalogEntry(kind, type, plugin.Directory, FindInPlugins(kind, type), null);
        }
        catch (BackupException error)
        {
            return new CatalogEntry(kind, type, plugin.Directory, null, error.Message);
        }
    }

    private List<PluginFolder> Discover()
    {
        var unknownKeys = new UnknownKeys(() => [], jobRecord: typeof(object), (_, _) => { });
        var binder = new OptionsBinder("/", unknownKeys, new SecretMask(), reference => reference);
        var plugins = new List<PluginFolder>();
        foreach (var directory in pluginDirectories.DistinctBy(Paths.Real))
        {
            if (!Paths.IsReadableDirectory(directory))
            {
                _problems.Add($"the plugin folder {directory} is missing or unreadable.");
                continue;
            }

            if (File.Exists(Path.Join(directory, PluginFolder.ManifestName)))
            {
                _problems.Add($"{directory} is itself a plugin. Set plugins_dir to the folder above it.");
                continue;
            }

            foreach (var folder in Directory.GetDirectories(directory)
                .Where(path => Path.GetFileName(path)[0] != '.')
                .Order())
            {
                try
                {
                    plugins.Add(new PluginFolder(folder, binder, load));
                }
                catch (ConfigException error)
                {
                    _problems.Add(error.Message);
                }
            }
        }

        return plugins;
    }
}

/// <param name="Plugin">The plugin's folder. Null for a built-in module.</param>
/// <param name="Problem">Why the module has no <paramref name="Registration"/>.</param>
internal sealed record CatalogEntry(
    ModuleKind Kind, string Type, string? Plugin, Registration? Registration, string? Problem);
