using System.Text.Json.Nodes;
using Docker.DotNet.Models;
using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Modules.Docker.Api;
using VBackup.Modules.Docker.Helping;
using Version = System.Version;

namespace VBackup.Modules.Docker;

internal sealed class DockerRawApi(DockerApi api) : IRawEngineApi
{
    private const int BufferSize = 256 * 1024;

    public async Task<Version> ReadVersionAsync(CancellationToken cancel) =>
        Version.Parse($"{(await api.GetAsync("version", cancel))["ApiVersion"]}");

    public Task<JsonObject?> ReadContainerAsync(string nameOrId, CancellationToken cancel) =>
        DockerApi.OrMissingAsync(api.GetAsync($"containers/{Uri.EscapeDataString(nameOrId)}/json", cancel));

    public async Task<IReadOnlyList<string>> CreateContainerAsync(string name, JsonObject settings) =>
        (await api.PostAsync($"containers/create?name={Uri.EscapeDataString(name)}", settings))?["Warnings"]
            is JsonArray warnings
            ? [.. warnings.Select(warning => $"{warning}")]
            : [];

    // The name is compared, because Docker also matches the start of an id.
    public async Task<JsonObject?> ReadNetworkAsync(string name, CancellationToken cancel) =>
        await DockerApi.OrMissingAsync(api.GetAsync($"networks/{Uri.EscapeDataString(name)}", cancel)) is { } network
        && (string?)network["Name"] == name
            ? network
            : null;

    public Task CreateNetworkAsync(JsonObject settings) => api.PostAsync("networks/create", settings);

    public Task ConnectAsync(string container, string network, JsonObject endpoint) => api.PostAsync(
        $"networks/{Uri.EscapeDataString(network)}/connect",
        new() { ["Container"] = container, ["EndpointConfig"] = endpoint.DeepClone() });

    public Task SaveImageAsync(string id, Stream to, CancellationToken cancel) =>
        api.DownloadAsync($"images/{id}/get", to, cancel);

    public async Task<string> LoadImageAsync(Stream from, CancellationToken cancel)
    {
        var tar = new StreamContent(from, BufferSize) { Headers = { ContentType = new("application/x-tar") } };
        return LoadedImage(await api.ExchangeAsync("images/load?quiet=1", tar, cancel, Timeout.InfiniteTimeSpan));
    }

    /// <summary>
    /// Returns the loaded image, or throws.
    /// The engine reports a failure within a successful answer, and with containerd's store even as plain text.
    /// </summary>
    public static string LoadedImage(List<JsonObject> messages)
    {
        var lines = messages.ConvertAll(message => $"{message["stream"]}".Trim());
        var error = messages.Select(message => (string?)message["errorDetail"]?["message"])
            .LastOrDefault(text => text is not null)
            ?? lines.Find(line => line.StartsWith("Error unpacking image", StringComparison.Ordinal));
        if (error is null
            && lines.FindLast(line => line.StartsWith("Loaded image", StringComparison.Ordinal)) is { } loaded)
        {
            return loaded.Split(' ')[^1];
        }

        throw new BackupException($"Docker could not load the image: {error ?? "it names none"}");
    }

    public Task TagImageAsync(string id, string name)
    {
        var (repository, tag) = Path.GetFileName(name).Contains(':') && name.LastIndexOf(':') is var colon
            ? (name[..colon], name[(colon + 1)..])
            : (name, "latest");
        return api.PostAsync(
            $"images/{id}/tag?repo={Uri.EscapeDataString(repository)}&tag={Uri.EscapeDataString(tag)}");
    }

    public async Task<bool> HasPathAsync(string path, string image)
    {
        var probe = new CreateContainerParameters
        {
            Image = image,
            Entrypoint = ["none"],
            Labels = new Dictionary<string, string> { [HelperContainer.Label] = "true" },
            HostConfig = new HostConfig
            {
                NetworkMode = "none",
                Mounts = [new() { Type = "bind", Source = path, Target = "/probe" }],
            },
        };
        try
        {
            var created = await api.CallAsync(
                (docker, token) => docker.Containers.CreateContainerAsync(probe, token), CancellationToken.None);
            await api.SendAsync(
                (docker, token) =>
                    docker.Containers.RemoveContainerAsync(created.ID, new() { RemoveVolumes = true }, token),
                CancellationToken.None);
            return true;
        }
        catch (BackupException error) when (error.Message.Contains("path does not exist", StringComparison.Ordinal))
        {
            return false;
        }
    }
}
