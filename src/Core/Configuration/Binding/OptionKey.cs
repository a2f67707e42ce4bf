using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json;

namespace VBackup.Core.Configuration.Binding;

/// <summary>One key of a config section, as its options record declares it.</summary>
internal sealed class OptionKey(PropertyInfo property)
{
    private static readonly ConcurrentDictionary<Type, OptionKey[]> ByRecord = new();

    public PropertyInfo Property => property;

    public string Name { get; } = JsonNamingPolicy.SnakeCaseLower.ConvertName(property.Name);

    public string? Alias { get; } = property.GetCustomAttribute<AliasAttribute>()?.Key;

    public bool IsRequired { get; } = property.IsDefined(typeof(RequiredMemberAttribute));

    public bool IsSharedLogin { get; } = property.IsDefined(typeof(SharedLoginAttribute));

    public bool IsShorthand { get; } = property.IsDefined(typeof(ShorthandAttribute));

    public string? ReferenceName => IsSharedLogin ? $"{Name}_reference" : null;

    public IEnumerable<string> Spellings => new[] { Name, Alias, ReferenceName }.OfType<string>();

    public string HowToAdd()
    {
        if (IsSharedLogin)
        {
            return $"Add it, or name a shared login with \"{ReferenceName}\".";
        }

        var item = ItemType(property.PropertyType);
        var inner = Of(item ?? property.PropertyType)
            .Where(key => key.IsRequired)
            .Select(key => $"\"{key.Name}\": …")
            .ToList();
        if (inner.Count == 0)
        {
            return "Add it, with a value.";
        }

        var sample = $"{{{string.Join(", ", inner)}}}";
        return item is null ? $"Add it, as {sample}." : $"Add it, as [{sample}].";
    }

    public static OptionKey[] Of(Type record) =>
        ByRecord.GetOrAdd(
            record,
            type =>
            [
                .. type.GetProperties(BindingFlags.Public | BindingFlags.Instance)
                    .Where(property => property.CanWrite)
                    .Select(property => new OptionKey(property)),
            ]);

    /// <summary>Every key of a record and of the records within it.</summary>
    public static IEnumerable<string> AllSpellings(Type record) => Of(record).SelectMany(key =>
    {
        var type = ItemType(key.Property.PropertyType)
            ?? MapValueType(key.Property.PropertyType)
            ?? key.Property.PropertyType;
        return IsRecord(type) ? key.Spellings.Concat(AllSpellings(type)) : key.Spellings;
    });

    public static Type? ItemType(Type type) =>
        type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IReadOnlyList<>)
            ? type.GenericTypeArguments[0]
            : null;

    public static Type? MapValueType(Type type) =>
        type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IReadOnlyDictionary<,>)
        && type.GenericTypeArguments[0] == typeof(string)
            ? type.GenericTypeArguments[1]
            : null;

    public static bool IsRecord(Type type) => type.IsClass && type.GetConstructor(Type.EmptyTypes) is not null;
}
