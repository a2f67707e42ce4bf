using System.Text.Json.Nodes;

namespace VBackup.Core.Contracts.Containers;

/// <summary>
/// Reads and makes containers, networks and images. The settings stay in the engine's own JSON, so that none is lost for being unknown.
/// </summary>
internal interface IRawEngineApi
{
    Task<JsonObject?> ReadContainerAsync(string nameOrId, CancellationToken cancel);

    /// <returns>The engine's warnings.</returns>
    Task<IReadOnlyList<string>> CreateContainerAsync(string name, JsonObject settings);

    Task<JsonObject?> ReadNetworkAsync(string name, CancellationToken cancel);

    Task CreateNetworkAsync(JsonObject settings);

    Task ConnectAsync(string container, string network, JsonObject endpoint);

    /// <summary>As a tar stream without any tag, so that loading it takes none from another image.</summary>
    Task SaveImageAsync(string id, Stream to, CancellationToken cancel);

    /// <returns>Its id on this engine.</returns>
    Task<string> LoadImageAsync(Stream from, CancellationToken cancel);

    Task TagImageAsync(string id, string name);

    /// <summary>Whether a path exists on the engine's machine. It is asked by creating a container, which never runs.</summary>
    Task<bool> HasPathAsync(string path, string image);
}
