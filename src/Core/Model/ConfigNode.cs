using VBackup.Core.Platform;

namespace VBackup.Core.Model;

/// <summary>Parsed JSON that remembers where each part stood.</summary>
internal abstract record ConfigNode(Location Location);

/// <summary>
/// A string, number or boolean, as text: people quote numbers, and leave the quotes off numeric names.
/// </summary>
internal sealed record ConfigValue(Location Location, string Text) : ConfigNode(Location);

internal sealed record ConfigNull(Location Location) : ConfigNode(Location);

internal sealed record ConfigList(Location Location, IReadOnlyList<ConfigNode> Items) : ConfigNode(Location);

internal sealed record ConfigEntry(string Key, Location Location, ConfigNode Value)
{
    /// <summary>Whether the entry was filled in, as from a storage, because its section did not have the key.</summary>
    public bool IsDefault { get; init; }
}

/// <summary>An object. Keys match in any letter case, and a null value counts as absent.</summary>
internal sealed record ConfigSection(Location Location, IReadOnlyList<ConfigEntry> Entries) : ConfigNode(Location)
{
    public ConfigNode? this[string key]
    {
        get
        {
            var value = Entries
                .FirstOrDefault(entry => entry.Key.Equals(key, StringComparison.OrdinalIgnoreCase))?.Value;
            return value is ConfigNull ? null : value;
        }
    }

    /// <summary>Whether the key is written, even if its value is null.</summary>
    public bool Has(string key) => Entries.Any(entry => entry.Key.Equals(key, StringComparison.OrdinalIgnoreCase));

    /// <summary>Whether the key has a value that was written in this section, rather than filled in.</summary>
    public bool Sets(string key) => this[key] is not null
        && Entries.Any(entry => !entry.IsDefault && entry.Key.Equals(key, StringComparison.OrdinalIgnoreCase));

    public ConfigSection With(string key, ConfigNode value) => this with
    {
        Entries = [.. Without(key).Entries, new ConfigEntry(key, value.Location, value) { IsDefault = !Sets(key) }],
    };

    /// <summary>Sets a key that is absent. A value of null leaves it absent.</summary>
    public ConfigSection WithDefault(string key, ConfigNode? value) =>
        value is null or ConfigNull || this[key] is not null ? this : With(key, value);

    public ConfigSection Without(string key) =>
        this with { Entries = [.. Entries.Where(entry => !entry.Key.Equals(key, StringComparison.OrdinalIgnoreCase))] };
}
