using System.Text.Json.Nodes;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>A network that the target lacks.</summary>
/// <param name="HasFixedAddresses">Whether a container asks for an address in it.</param>
internal sealed record NetworkMove(string Name, JsonObject Original, bool HasFixedAddresses)
{
    private static readonly string[] CopiedSettings =
        ["Name", "Driver", "Internal", "Attachable", "EnableIPv4", "EnableIPv6", "IPAM", "Options", "Labels"];

    /// <summary>Null if the target has the network already.</summary>
    public static async Task<NetworkMove?> PlanAsync(
        Comparison engines, string name, IEnumerable<JsonObject> endpoints, CancellationToken cancel)
    {
        var original = await engines.Source.Engine.RawApi.ReadNetworkAsync(name, cancel)
            ?? throw new BackupException(
                $"a container is in the network {name}, which the source no longer has. Disconnect it.");
        if (await engines.Target.Engine.RawApi.ReadNetworkAsync(name, cancel) is { } namesake)
        {
            if (KindOf(namesake) != KindOf(original))
            {
                throw new BackupException(
                    $"the network {name} is {KindOf(original)} on the source, and {KindOf(namesake)} on the target. "
                    + "Remove it there.");
            }

            return null;
        }

        if ($"{original["Scope"]}" != "local" || $"{original["ConfigFrom"]?["Network"]}".Length > 0)
        {
            throw new BackupException(
                $"the network {name} belongs to a Swarm, or takes its settings from another. "
                + "Create it on the target first.");
        }

        var hasFixedAddresses = endpoints.Any(
            endpoint => $"{endpoint["IPAMConfig"]?["IPv4Address"]}{endpoint["IPAMConfig"]?["IPv6Address"]}".Length > 0);
        return new NetworkMove(name, original, hasFixedAddresses);
    }

    public async Task RunAsync(IContainerEngine target, StepContext step)
    {
        var request = new JsonObject(
            CopiedSettings.Select(key => KeyValuePair.Create(key, Original[key]?.DeepClone())));
        request["CheckDuplicate"] = true;
        try
        {
            await target.RawApi.CreateNetworkAsync(request);
        }
        catch (BackupException error) when (error.Message.Contains("overlap", StringComparison.OrdinalIgnoreCase))
        {
            if (HasFixedAddresses || $"{Original["Driver"]}" != "bridge")
            {
                throw new BackupException(
                    $"the subnet of the network {Name} is taken on the target, and its containers depend on it. "
                    + "Free it there.",
                    error);
            }

            // Most subnets were Docker's own choice, and each engine hands out the same ones.
            request["IPAM"]!["Config"] = new JsonArray();
            await target.RawApi.CreateNetworkAsync(request);
            step.Warn($"the network {Name} has another subnet now, because its own was taken on the target");
        }
    }

    private static string KindOf(JsonObject network) =>
        $"{((bool?)network["Internal"] == true ? "an internal" : "a")} {network["Driver"]} network";
}
