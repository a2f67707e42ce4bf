using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Catalog;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Model;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform;
using VBackup.Core.Repositories;
using VBackup.Core.Secrets;

namespace VBackup.Core.Configuration.Loading;

/// <summary>Builds the module that a <c>type</c> names, from its options.</summary>
internal sealed class ModuleReader(ModuleCatalog catalog, OptionsBinder binder)
{
    /// <summary>Reads a backup or a sync, whose options stand under <c>config</c>.</summary>
    public Configured<T> Read<T>(ConfigNode type, ConfigNode? config, string path)
        where T : class => Create<T>(type, config ?? new ConfigSection(type.Location, []), path, $"{path}.config");

    /// <summary>Reads a check, a controller or a reporter, whose options stand beside <c>type</c>.</summary>
    public Configured<T> ReadInline<T>(ConfigNode node, string path)
        where T : class
    {
        var type = OptionsBinder.AsSection(node, path)["type"] ?? throw new ConfigException(
            node.Location,
            $"\"type\" is missing in {path}. Choose from: {Words.List(catalog.Types(ModuleKinds.Of<T>()))}.");
        return Create<T>(type, node, path, path);
    }

    /// <summary>Whether a backup module has a <c>keep</c> among its own options. False for an unknown type.</summary>
    public bool PrunesByItself(ConfigNode type)
    {
        try
        {
            return catalog.Find(ModuleKind.Backup, (type as ConfigValue)?.Text.Trim() ?? "") is { } module
                && OptionKey.Of(module.Options).Any(key => key.Property.PropertyType == typeof(SnapshotRetention));
        }
        catch (BackupException)
        {
            // Reading the module reports why its plugin cannot be loaded.
            return false;
        }
    }

    public List<Configured<ICheck>> ReadChecks(ConfigNode? node, string path) =>
        [.. OptionsBinder.AsList(node).Select(check => ReadInline<ICheck>(check, path))];

    public List<Dump> ReadDumps(ConfigNode? node) => [.. OptionsBinder.AsList(node).Select(ReadDump)];

    private static IEnumerable<string> TextsOf(object options, string name) =>
        Array.Find(OptionKey.Of(options.GetType()), key => key.Name == name)?.Property.GetValue(options) switch
        {
            string text => [text],
            IEnumerable<string> texts => texts,
            _ => [],
        };

    private Dump ReadDump(ConfigNode node)
    {
        var section = OptionsBinder.AsSection(node, DumpKeys.Path);
        var type = DumpKeys.RequireType(section, catalog);
        var dump = new Dump(Create<DatabaseModule>(type, section, DumpKeys.Path, DumpKeys.Path));
        DumpKeys.RequireUseForRunAs(section, dump);
        return dump;
    }

    private Configured<T> Create<T>(ConfigNode type, ConfigNode options, string path, string optionsPath)
        where T : class
    {
        var kind = ModuleKinds.Of<T>();
        var name = (type as ConfigValue)?.Text.Trim() ?? "";
        try
        {
            var registration = catalog.Find(kind, name);
            if (registration is null)
            {
                var problem = $"unknown type \"{name}\" in {path}. {Spelling.Suggest(name, catalog.Types(kind))}";
                throw new BackupException(string.Join(" Also, ", catalog.Problems.Prepend(problem)));
            }

            var secrets = new List<Secret>();
            var hostPathsBefore = binder.HostPathCount;
            var section = OptionsBinder.AsSection(options, optionsPath).Without("type");
            var canEncrypt = OptionKey.Of(registration.Options).Any(key => key.Name == "encryption_key");
            if (kind == ModuleKind.Sync && !canEncrypt && section["encryption_key"] is { } misplaced)
            {
                throw new ConfigException(
                    misplaced.Location,
                    $"{registration.Type} does not encrypt. "
                    + "Move encryption_key to a backup, whose archives are then sent.");
            }

            if (kind == ModuleKind.Database)
            {
                DumpKeys.RequireFit(section, registration, catalog.OptionRecords);
                section = DumpKeys.WithoutForeignKeys(section, registration, catalog.OptionRecords);
            }

            var bound = binder.Bind(registration.Options, section, optionsPath, secrets);
            var module = (T?)registration.Create(bound)
                ?? throw new BackupException($"the plugin made no module for \"{name}\".");

            // Every command reads a sync's route and a controller's device.
            // A plugin that cannot give them has to fail here, so that only its own job is affected.
            _ = kind == ModuleKind.Sync ? ((ISyncModule)module).Route.Address : null;
            _ = kind == ModuleKind.Controller ? ((IController)module).Device : null;
            var dependsOnHost = binder.HostPathCount > hostPathsBefore;
            return new Configured<T>(registration.Type, module, secrets)
            {
                DependsOnHost = dependsOnHost,
                Option = key => TextsOf(bound, key),
            };
        }
        catch (Exception error) when (error is not ConfigException)
        {
            throw new ConfigException(
                type.Location,
                error is BackupException
                    ? error.Message
                    : $"the {Words.Of(kind)} \"{name}\" cannot be set up: {error.GetBaseException().Message}");
        }
    }
}
