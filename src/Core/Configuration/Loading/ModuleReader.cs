using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Secrets;

namespace VBackup.Core.Configuration.Loading;

/// <summary>Builds the module that a <c>type</c> names, from its options.</summary>
internal sealed class ModuleReader(ModuleRegistry registry, OptionsBinder binder)
{
    /// <summary>For backups and syncs, whose options stand under <c>config</c>.</summary>
    public Configured<T> Read<T>(ConfigNode type, ConfigNode? config, string path)
        where T : class => Create<T>(type, config ?? new ConfigSection(type.Location, []), path, $"{path}.config");

    /// <summary>For checks, controllers and reporters, whose options stand beside <c>type</c>.</summary>
    public Configured<T> ReadInline<T>(ConfigNode node, string path)
        where T : class
    {
        var type = OptionsBinder.AsSection(node, path)["type"]
            ?? throw new ConfigException(node.Location, $"\"type\" is missing in {path}. Choose from: {Words.List(registry.Types<T>())}.");
        return Create<T>(type, node, path, path);
    }

    private Configured<T> Create<T>(ConfigNode type, ConfigNode options, string path, string optionsPath)
        where T : class
    {
        var name = (type as ConfigValue)?.Text.Trim() ?? "";
        var registration = registry.Find<T>(name)
            ?? throw new ConfigException(
                type.Location, $"unknown type \"{name}\" in {path}. {Spelling.Suggest(name, registry.Types<T>())}");

        var secrets = new List<Secret>();
        var bound = binder.Bind(registration.Options, OptionsBinder.AsSection(options, optionsPath).Without("type"), optionsPath, secrets);
        return new Configured<T>(registration.Type, (T)registration.Create(bound), secrets);
    }
}
