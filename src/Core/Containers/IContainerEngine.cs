using Serilog;
using VBackup.Core.Configuration;
using VBackup.Core.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Containers;

/// <summary>What vbackup needs from Docker. Nothing connects before the first call.</summary>
internal interface IContainerEngine : IDisposable
{
    string Address { get; }

    Task<Container?> FindContainerAsync(string nameOrId, CancellationToken cancel);

    /// <summary>Those that are running or paused, except vbackup's helpers.</summary>
    Task<IReadOnlyList<Container>> ListActiveAsync(CancellationToken cancel);

    /// <summary>It takes no token: a request that is abandoned halfway leaves the container's fate unknown.</summary>
    Task ApplyAsync(Container container, ContainerAction action);

    /// <summary>Null if there is no such volume.</summary>
    Task<VolumePlace?> FindVolumeAsync(string name, CancellationToken cancel);

    Task CreateVolumeAsync(string name, CancellationToken cancel);

    IHelpers NewHelpers(Settings settings, Scratch scratch, ILogger log);
}

/// <param name="ReadableAt">The directory in which this process finds its data; null if only a container can.</param>
/// <param name="BoundFolder">The folder of this host that it binds, if it does.</param>
internal sealed record VolumePlace(string? ReadableAt, string? BoundFolder);

internal enum ContainerAction
{
    Stop,
    Start,
    Pause,
    Unpause,
}

internal enum ContainerState
{
    Stopped,
    Running,
    Paused,
}

/// <param name="StartedAt">Opaque; it changes with every start.</param>
/// <param name="IsDisposable">A stop would delete it (<c>--rm</c>) or have it replaced (a Swarm task).</param>
/// <param name="IsSelf">vbackup itself runs in it.</param>
/// <param name="WritablePaths">The host directories that it has mounted for writing, and the same volumes as helpers see them.</param>
internal sealed record Container(
    string Id,
    string Name,
    ContainerState State,
    string StartedAt,
    TimeSpan GracePeriod,
    bool IsDisposable,
    bool IsSelf,
    IReadOnlyList<string> WritablePaths)
{
    /// <summary>Its Compose project and service, as <c>project/service</c>.</summary>
    public string? Service { get; init; }

    /// <summary>The id or name of the container whose network it uses. A restart of that one leaves it without any.</summary>
    public string? NetworkOf { get; init; }

    /// <summary>The ids, names or services of the containers that have to run before it.</summary>
    public IReadOnlyList<string> Needs { get; init; } = [];

    public bool IsCalled(string? reference) =>
        reference is not null
        && (reference == Name || reference == Service || (reference.Length >= 12 && Id.StartsWith(reference, StringComparison.Ordinal)));
}
