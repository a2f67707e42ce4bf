using System.Text.Json.Nodes;

namespace VBackup.Core.Contracts.Containers;

/// <summary>
/// Reads and makes containers, networks and images.
/// The settings stay in the engine's own JSON, so that none is lost for being unknown.
/// </summary>
internal interface IRawEngineApi
{
    /// <summary>The newest version of the API that the engine knows.</summary>
    Task<Version> ReadVersionAsync(CancellationToken cancel);

    Task<JsonObject?> ReadContainerAsync(string nameOrId, CancellationToken cancel);

    /// <returns>The engine's warnings.</returns>
    Task<IReadOnlyList<string>> CreateContainerAsync(string name, JsonObject settings);

    Task<JsonObject?> ReadNetworkAsync(string name, CancellationToken cancel);

    Task CreateNetworkAsync(JsonObject settings);

    Task ConnectAsync(string container, string network, JsonObject endpoint);

    /// <summary>
    /// Writes an image as a tar stream. The stream has no tags, so that loading it takes no tag away from another
    /// image.
    /// </summary>
    Task SaveImageAsync(string id, Stream to, CancellationToken cancel);

    /// <returns>The image's id on this engine.</returns>
    Task<string> LoadImageAsync(Stream from, CancellationToken cancel);

    Task TagImageAsync(string id, string name);

    /// <summary>
    /// Whether a path exists on the engine's machine. The test creates a container, which never runs.
    /// </summary>
    Task<bool> HasPathAsync(string path, string image);
}
