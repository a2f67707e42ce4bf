namespace VBackup.Core.Containers;

/// <summary>What vbackup needs from Docker. Nothing connects before the first call.</summary>
public interface IContainerEngine : IDisposable
{
    string Address { get; }

    Task<Container?> FindContainerAsync(string nameOrId, CancellationToken cancel);

    /// <summary>Those that are running or paused.</summary>
    Task<IReadOnlyList<Container>> ListActiveAsync(CancellationToken cancel);

    /// <summary>It takes no token: a request that is abandoned halfway leaves the container's fate unknown.</summary>
    Task ApplyAsync(Container container, ContainerAction action);

    /// <summary>The directory that holds the volume's data on this host; null if there is no such volume.</summary>
    Task<string?> FindVolumeAsync(string name, CancellationToken cancel);

    Task CreateVolumeAsync(string name, CancellationToken cancel);
}

public enum ContainerAction
{
    Stop,
    Start,
    Pause,
    Unpause,
}

public enum ContainerState
{
    Stopped,
    Running,
    Paused,
}

/// <param name="StartedAt">Opaque; it changes with every start.</param>
/// <param name="IsDisposable">A stop would delete it (<c>--rm</c>) or have it replaced (a Swarm task).</param>
/// <param name="IsSelf">vbackup itself runs in it.</param>
/// <param name="WritablePaths">The host directories that it has mounted for writing.</param>
public sealed record Container(
    string Id,
    string Name,
    ContainerState State,
    string StartedAt,
    TimeSpan GracePeriod,
    bool IsDisposable,
    bool IsSelf,
    IReadOnlyList<string> WritablePaths);
