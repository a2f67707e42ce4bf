using System.Text.Json.Nodes;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>
/// The MAC address and the sysctls of a container's first network interface. Older versions of the API have them
/// among the container's settings, and newer ones in the endpoint of its main network. Each version refuses or
/// ignores the other place.
/// </summary>
internal static class InterfaceSettings
{
    public const string MacAddress = "MacAddress";

    private const string SysctlsOption = "com.docker.network.endpoint.sysctls";

    private static readonly Version MacAddressInEndpoint = new(1, 44);
    private static readonly Version SysctlsInEndpoint = new(1, 46);

    /// <summary>Moves the sysctls to the endpoint, and copies the MAC address there.</summary>
    public static void GatherInEndpoint(JsonObject config, JsonObject hostConfig, JsonObject endpoint)
    {
        if ((string?)config[MacAddress] is { Length: > 0 } mac)
        {
            endpoint[MacAddress] = mac;
        }

        var sysctls = hostConfig["Sysctls"] as JsonObject ?? [];
        foreach (var (name, value) in sysctls.ToList())
        {
            if (name.Split('.', 5) is ["net", var protocol, var group, "eth0", var setting])
            {
                sysctls.Remove(name);
                var options = endpoint["DriverOpts"] ??= new JsonObject();
                var entry = $"net.{protocol}.{group}.IFNAME.{setting}={value}";
                options[SysctlsOption] = $"{options[SysctlsOption]},{entry}".TrimStart(',');
            }
        }
    }

    /// <summary>Puts the settings of a request's main endpoint where a version of the API expects them.</summary>
    public static void Place(JsonObject request, JsonObject? endpoint, Version api)
    {
        if (api >= MacAddressInEndpoint)
        {
            request.Remove(MacAddress);
        }
        else if ((string?)endpoint?[MacAddress] is { } mac)
        {
            request[MacAddress] = mac;
        }

        if (api < SysctlsInEndpoint && endpoint?["DriverOpts"] is JsonObject options
            && (string?)options[SysctlsOption] is { } entries)
        {
            options.Remove(SysctlsOption);
            var sysctls = request["HostConfig"]!["Sysctls"] ??= new JsonObject();
            foreach (var entry in entries.Split(',').Select(entry => entry.Split('=', 2)))
            {
                sysctls[entry[0].Replace("IFNAME", "eth0", StringComparison.OrdinalIgnoreCase)] = entry[^1];
            }
        }
    }
}
