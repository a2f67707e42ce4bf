using System.Text.Json.Nodes;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>
/// Compares a container with its twin, the container of the same name on another engine. An engine of another version
/// may add defaults of its own.
/// </summary>
internal static class SettingsComparison
{
    private const string Networks = "Networks";

    private static readonly string[] FromImage = ["Env", "Cmd", "Entrypoint", "User", "Labels", "Healthcheck"];

    private static readonly string[] Essential =
    [
        .. FromImage, "PortBindings", "RestartPolicy", "Binds", "Mounts", "NetworkMode",
        Networks, "Privileged", "CapAdd", "Devices",
    ];

    /// <summary>Whether a twin that differs in this setting counts as another container.</summary>
    public static bool IsEssential(string setting) => Essential.Contains(setting);

    /// <summary>
    /// Docker's names for the settings that the twin lacks. Networks that it has yet to join do not count.
    /// </summary>
    public static List<string> Lacking(ContainerSpec original, ContainerSpec twin)
    {
        var found = twin.Settings.DistinctBy(setting => setting.Key).ToDictionary();
        found[InterfaceSettings.MacAddress] = twin.MacAddress;
        var lacking = original.Settings
            .Where(wanted => !Matches(wanted.Key, wanted.Value, found.GetValueOrDefault(wanted.Key)));
        var hasEndpoints = original.Endpoints.All(wanted => !twin.Endpoints.TryGetValue(wanted.Key, out var endpoint)
            || wanted.Value.All(
                part => part.Key is not ("IPAMConfig" or "Aliases") || Covers(part.Value, endpoint[part.Key])));
        return [.. lacking.Select(wanted => wanted.Key), .. hasEndpoints ? [] : new[] { Networks }];
    }

    /// <summary>
    /// The essential settings that either container lacks, as when the original was changed after the twin had been
    /// made.
    /// </summary>
    /// <param name="hasOtherImage">
    /// Whether the twin runs another image. Settings that its image adds then do not count.
    /// </param>
    public static List<string> Essentials(ContainerSpec original, ContainerSpec twin, bool hasOtherImage) =>
    [
        .. Lacking(original, twin)
            .Union(Lacking(twin, original).Except(hasOtherImage ? FromImage : []))
            .Union(twin.Endpoints.Keys.All(original.Endpoints.ContainsKey) ? [] : [Networks])
            .Where(IsEssential),
    ];

    private static bool Matches(string key, JsonNode? wanted, JsonNode? found) => key switch
    {
        "Cmd" or "Entrypoint" => IsUnset(wanted) ? IsUnset(found) : JsonNode.DeepEquals(wanted, found),
        "RestartPolicy" when $"{wanted?["Name"]}" is "" or "no" => $"{found?["Name"]}" is "" or "no",
        "CapAdd" or "CapDrop" => !Capabilities(wanted).Except(Capabilities(found)).Any(),
        _ => Covers(wanted, found),
    };

    private static IEnumerable<string> Capabilities(JsonNode? list) =>
        (list as JsonArray ?? [])
            .Select(name => $"{name}".ToUpperInvariant().Replace("CAP_", "", StringComparison.Ordinal));

    private static bool Covers(JsonNode? wanted, JsonNode? found) => IsUnset(wanted) || wanted switch
    {
        JsonObject parts => parts.All(part => Covers(part.Value, (found as JsonObject)?[part.Key])),
        JsonArray items => items.All(item => (found as JsonArray)?.Any(other => Covers(item, other)) == true),
        _ => JsonNode.DeepEquals(wanted, found),
    };

    private static bool IsUnset(JsonNode? value) =>
        value?.ToJsonString() is null or "\"\"" or "0" or "false" or "[]" or "{}";
}
