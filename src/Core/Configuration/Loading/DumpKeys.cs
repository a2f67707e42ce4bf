using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Catalog;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Model;
using VBackup.Core.Model.Sources;

namespace VBackup.Core.Configuration.Loading;

/// <summary>Checks that an entry of <c>dumps</c> has the keys that its type needs, and none of another type.</summary>
internal static class DumpKeys
{
    public const string Path = "dumps";

    public static ConfigNode RequireType(ConfigSection section, ModuleCatalog catalog)
    {
        if (section["type"] is not { } type)
        {
            throw new ConfigException(section.Location, $"\"type\" is missing in {Path}. Add it, with a value.");
        }

        // If a plugin's folder is unusable, the general message about unknown types says so.
        var name = (type as ConfigValue)?.Text.Trim();
        if (catalog.BuiltInTypes(ModuleKind.Database).Contains(name, StringComparer.OrdinalIgnoreCase)
            || catalog.Problems.Count > 0)
        {
            return type;
        }

        var types = catalog.Types(ModuleKind.Database);
        if (!types.Contains(name, StringComparer.OrdinalIgnoreCase))
        {
            throw Scalars.NotOneOf(types, type, $"{Path}.type");
        }

        return type;
    }

    /// <param name="allRecords">The options records of all modules that are loaded.</param>
    public static void RequireFit(ConfigSection section, Registration module, IEnumerable<Type> allRecords)
    {
        var ownKeys = OptionKey.Of(module.Options);
        if (ownKeys.FirstOrDefault(key => key.IsRequired && !IsGiven(section, key)) is { } missing)
        {
            throw new ConfigException(
                (section[missing.Name] ?? section).Location,
                $"this {module.Type} dump needs \"{missing.Name}\". Add it.");
        }

        if (ForeignKeys(module, allRecords).FirstOrDefault(key => IsGiven(section, key)) is { } foreign)
        {
            throw NoUseFor(foreign.Name, section, module.Type);
        }
    }

    /// <summary>
    /// Drops the empty keys of other types, which a template may leave behind and which ask for nothing.
    /// </summary>
    public static ConfigSection WithoutForeignKeys(
        ConfigSection section, Registration module, IEnumerable<Type> allRecords) =>
        ForeignKeys(module, allRecords)
            .SelectMany(key => key.Spellings)
            .Aggregate(section, (rest, key) => rest.Without(key));

    /// <summary>Only clients that run in a container can run as another user.</summary>
    public static void RequireUseForRunAs(ConfigSection section, Dump dump)
    {
        if (dump.Options.RunAs is not null && (dump.Container is null || dump.Path is not null))
        {
            throw NoUseFor("run_as", section, dump.Type);
        }
    }

    private static IEnumerable<OptionKey> ForeignKeys(Registration module, IEnumerable<Type> allRecords)
    {
        var ownSpellings = OptionKey.Of(module.Options).SelectMany(key => key.Spellings).ToList();
        return allRecords.Where(record => record.IsAssignableTo(typeof(DatabaseOptions)))
            .SelectMany(OptionKey.Of)
            .Where(key => !key.Spellings.Any(ownSpellings.Contains));
    }

    private static bool IsGiven(ConfigSection section, OptionKey key) =>
        key.Spellings.Any(spelling => section[spelling] switch
        {
            null or ConfigList { Items: [] } => false,
            ConfigValue value => !string.IsNullOrWhiteSpace(value.Text),
            _ => true,
        });

    private static ConfigException NoUseFor(string key, ConfigSection section, string type) =>
        new((section[key] ?? section).Location, $"this {type} dump has no use for \"{key}\". Remove it.");
}
