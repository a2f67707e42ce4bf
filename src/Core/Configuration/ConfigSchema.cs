using System.Reflection;
using System.Text.Json.Nodes;
using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Model;
using VBackup.Core.Secrets;

namespace VBackup.Core.Configuration;

internal enum ConfigFile
{
    Job,
    Config,
    Timeframes,
    Reporting,
    Service,
}

/// <summary>JSON Schemas for editors, made from the same options records that the files are read into.</summary>
internal sealed class ConfigSchema(IReadOnlyList<Registration> modules, Type serviceFile)
{
    public JsonObject Of(ConfigFile file)
    {
        var schema = file switch
        {
            ConfigFile.Job => Record(typeof(JobFile)),
            ConfigFile.Config => Record(typeof(BaseFile)),
            ConfigFile.Timeframes => Extend(Section([]), "additionalProperties", Record(typeof(Timeframes.Definition))),
            ConfigFile.Service => Record(serviceFile),
            _ => OneOrMany(Module(ModuleKind.Reporter)),
        };
        schema.Insert(0, "$schema", "http://json-schema.org/draft-07/schema#");
        return schema;
    }

    private static JsonObject Typed(params string[] types) => new() { ["type"] = Array(types) };

    private static JsonArray Array(IEnumerable<string> items) => [.. items.Select(item => (JsonNode)item)];

    private static JsonObject AnyOf(params IEnumerable<JsonNode> choices) =>
        new() { ["anyOf"] = new JsonArray([.. choices]) };

    private static JsonObject OneOrMany(JsonObject item) =>
        AnyOf(Extend(Typed("array"), "items", item.DeepClone()), item);

    private static JsonObject Extend(JsonObject schema, string keyword, JsonNode value)
    {
        schema[keyword] = value;
        return schema;
    }

    private static JsonObject Section(JsonObject properties)
    {
        properties["comment"] = true;
        properties["$schema"] = true;
        return new JsonObject { ["type"] = "object", ["properties"] = properties, ["additionalProperties"] = false };
    }

    private static JsonObject Require(params IEnumerable<string> keys) => new() { ["required"] = Array(keys) };

    private JsonObject Record(Type record, bool allowsType = false)
    {
        var properties = new JsonObject();
        var rules = new JsonArray();
        var defaults = Activator.CreateInstance(record);
        foreach (var key in OptionKey.Of(record))
        {
            foreach (var spelling in key.Spellings)
            {
                properties[spelling] = spelling == key.ReferenceName
                    ? Typed("string")
                    : Key(record, key, key.Property.GetValue(defaults));
            }

            if (MayBeTurnedOff(record, key))
            {
                properties[key.Name] = AnyOf(properties[key.Name]!.DeepClone(), new JsonObject { ["const"] = false });
            }

            if (key.IsRequired && !HasDefault(record, key))
            {
                rules.Add(key.Spellings.Count() == 1
                    ? Require(key.Name)
                    : AnyOf(key.Spellings.Select(spelling => Require(spelling))));
            }
        }

        if (allowsType)
        {
            properties["type"] = Typed("string");
        }

        if (record.IsAssignableTo(typeof(JobFile.StepSection)))
        {
            foreach (var rule in ByType(KindOf(record), Nested))
            {
                rules.Add(rule);
            }
        }

        return rules.Count == 0 ? Section(properties) : Extend(Section(properties), "allOf", rules);

        static JsonObject Nested(JsonObject options) =>
            new() { ["properties"] = new JsonObject { ["config"] = options } };
    }

    /// <summary>Whether a key that the options record requires is filled in for a job file that lacks it.</summary>
    private static bool HasDefault(Type record, OptionKey key) =>
        (record == typeof(JobFile) && key.Name == "name")
        || (record == typeof(JobFile.BackupSection) && key.Name == "type");

    private static bool MayBeTurnedOff(Type record, OptionKey key) =>
        (record == typeof(JobFile) && StorageDefaults.OptionalJobKeys.Contains(key.Name))
        || (record == typeof(JobFile.BackupSection) && StorageDefaults.OptionalBackupKeys.Contains(key.Name));

    private static ModuleKind KindOf(Type section) =>
        section == typeof(JobFile.SyncSection) ? ModuleKind.Sync : ModuleKind.Backup;

    private JsonObject Key(Type record, OptionKey key, object? fallback)
    {
        if (key.Property.PropertyType == typeof(ConfigNode))
        {
            return key.Name switch
            {
                "type" => TypeNames(KindOf(record)),
                "check" => OneOrMany(Module(ModuleKind.Check)),
                "dumps" => OneOrMany(Module(ModuleKind.Database)),
                "controller" => Module(ModuleKind.Controller),
                "source_path" => OneOrMany(AnyOf(Typed("string"), Record(typeof(JobFile.NamedSource)))),
                "config" => Typed("object"),
                "sync" => OneOrMany(Record(typeof(JobFile.SyncSection))),
                "timeframes" => OneOrMany(Record(typeof(JobFile.FrameReference))),
                "keep" => Record(typeof(CalendarRetention)),
                "drill" => Record(typeof(JobFile.DrillSection)),
                "max_age" => Value(typeof(TimeSpan)),
                _ => Typed("string"),
            };
        }

        var schema = Value(key.Property.PropertyType);
        if (key.Property.GetCustomAttribute<BetweenAttribute>() is { } limits)
        {
            schema["minimum"] = limits.Minimum;
            schema["maximum"] = limits.Maximum;
        }

        JsonNode? shown = fallback switch
        {
            bool value => value,
            int value => value,
            string value => value,
            TimeSpan value => value.TotalSeconds,
            Enum value => Words.Of(value),
            _ => null,
        };
        return shown is null || key.IsRequired ? schema : Extend(schema, "default", shown);
    }

    private JsonObject Value(Type type) => (Nullable.GetUnderlyingType(type) ?? type) switch
    {
        var plain when plain == typeof(bool) => Typed("boolean"),
        var plain when plain == typeof(int) => Extend(Typed("integer", "string"), "pattern", @"^\d+$"),
        var plain when plain == typeof(TimeSpan) => Extend(Typed("number", "string"), "pattern", @"^[\d.]+[smhd]?$"),
        { IsEnum: true } choice => Extend(
            Typed("string"),
            "enum",
            new JsonArray([.. Enum.GetValues(choice).Cast<Enum>().Select(value => (JsonNode)Words.Of(value))])),
        var plain when plain == typeof(Secret) => AnyOf(
            Typed("string"),
            Section(new()
            {
                ["env"] = Typed("string"),
                ["file"] = Typed("string"),
                ["command"] = Typed("string"),
            })),
        var map when OptionKey.MapValueType(map) is { } value =>
            Extend(Section([]), "additionalProperties", Value(value)),
        var list when OptionKey.ItemType(list) is { } item => OneOrMany(Value(item)),
        var record when OptionKey.IsRecord(record) =>
            OptionKey.Of(record).FirstOrDefault(key => key.IsShorthand) is { } only
                ? AnyOf(Value(only.Property.PropertyType), Record(record))
                : Record(record),
        _ => Typed("string", "number"),
    };

    /// <summary>The schema of a module whose options stand beside its type.</summary>
    private JsonObject Module(ModuleKind kind) => new()
    {
        ["type"] = "object",
        ["properties"] = new JsonObject { ["type"] = TypeNames(kind) },
        ["allOf"] = new JsonArray([Require("type"), .. ByType(kind, options => options)]),
    };

    private JsonObject TypeNames(ModuleKind kind) =>
        new() { ["enum"] = Array(modules.Where(module => module.Kind == kind).SelectMany(Names)) };

    private static IEnumerable<string> Names(Registration module) =>
        module.Alias is null ? [module.Type] : [module.Type, module.Alias];

    private IEnumerable<JsonObject> ByType(ModuleKind kind, Func<JsonObject, JsonObject> place) =>
        modules.Where(module => module.Kind == kind).Select(module => new JsonObject
        {
            ["if"] = Extend(
                Require("type"),
                "properties",
                new JsonObject { ["type"] = new JsonObject { ["enum"] = Array(Names(module)) } }),
            ["then"] = place(Record(module.Options, allowsType: true)),
        });
}
