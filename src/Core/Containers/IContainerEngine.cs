using Serilog;
using VBackup.Core.Configuration;
using VBackup.Core.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Containers;

/// <summary>What vbackup needs from Docker. Nothing connects before the first call. No list holds vbackup's helpers.</summary>
internal interface IContainerEngine : IDisposable
{
    string Address { get; }

    /// <summary>Whether it shares this machine's files.</summary>
    bool IsLocal { get; }

    Task<Container?> FindContainerAsync(string nameOrId, CancellationToken cancel);

    /// <summary>Those that are running or paused.</summary>
    Task<IReadOnlyList<Container>> ListActiveAsync(CancellationToken cancel);

    /// <summary>Those in any state, by name.</summary>
    /// <param name="label">As <c>KEY</c> or <c>KEY=VALUE</c>; null for all.</param>
    Task<IReadOnlyList<Container>> ListAsync(string? label, CancellationToken cancel);

    /// <summary>It takes no token: a request that is abandoned halfway leaves the container's fate unknown.</summary>
    Task ApplyAsync(Container container, ContainerAction action);

    /// <param name="user">Null for the container's own.</param>
    Task<IChildProcess> ExecAsync(Container container, string? user, ToolCall call);

    Task<Volume?> FindVolumeAsync(string name, CancellationToken cancel);

    Task<IReadOnlyList<Volume>> ListVolumesAsync(CancellationToken cancel);

    Task CreateVolumeAsync(VolumeDefinition volume, CancellationToken cancel);

    Task<Image?> FindImageAsync(string nameOrId, CancellationToken cancel);

    IHelpers NewHelpers(Settings settings, Scratch scratch, ILogger log);
}

/// <param name="Digests">By which registries know it, as <c>name@sha256:…</c>. One that was built here has none.</param>
internal sealed record Image(string Id, IReadOnlyList<string> Digests);

internal enum ContainerAction
{
    Stop,
    Start,
    Pause,
    Unpause,
}
