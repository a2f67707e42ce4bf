using System.Text.Json.Nodes;
using VBackup.Core.Contracts.Containers;
using VBackup.Modules.Docker.Api;
using VBackup.Modules.Docker.Helping;

namespace VBackup.Modules.Docker;

/// <summary>
/// Reads from an engine's events which containers have used volumes, even containers that are gone again.
/// </summary>
internal sealed class DockerEvents(DockerApi api)
{
    private const string Filters =
        """{"type":["container","volume"],"event":["create","start","die","destroy","unpause","mount"]}""";

    public async Task<IReadOnlyList<EngineEvent>> ReadAsync(string since, string until, CancellationToken cancel)
    {
        var events = await api.ExchangeAsync(
            $"events?since={since}&until={until}&filters={Uri.EscapeDataString(Filters)}", null, cancel);
        var found = new List<EngineEvent>();
        foreach (var engineEvent in events.Where(
            engineEvent => (string?)engineEvent["Action"] is "mount" or "start" or "unpause"))
        {
            var actor = engineEvent["Actor"]!;
            var isMount = (string?)engineEvent["Action"] == "mount";
            var id = $"{(isMount ? actor["Attributes"]?["container"] : actor["ID"])}";
            var container = await DockerApi.OrMissingAsync(api.GetAsync($"containers/{id}/json", cancel));

            // A container's own events carry its name and its labels.
            var attributes = events.Find(other => (string?)other["Actor"]?["ID"] == id)?["Actor"]?["Attributes"];
            var isHelper = (container?["Config"]?["Labels"] ?? attributes)?[HelperContainer.Label] is not null;
            if (!isHelper || (string?)actor["Attributes"]?["read/write"] == "true")
            {
                found.Add(new EngineEvent(
                    ((string?)(container?["Name"] ?? attributes?["name"]))?.TrimStart('/')
                        ?? "a container that is gone again",
                    isMount
                        ? [$"{actor["ID"]}"]
                        : [.. (container?["Mounts"] as JsonArray ?? []).Select(mount => $"{mount?["Name"]}")])
                {
                    StartedId = isMount ? null : id,
                });
            }
        }

        return found;
    }
}
