using System.Collections.ObjectModel;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Contracts.Containers;

internal enum ContainerState
{
    Stopped,
    Running,
    Paused,
}

internal enum ContainerHealth
{
    Unchecked,
    Starting,
    Healthy,
    Unhealthy,

    /// <summary>
    /// Docker shows the container as unhealthy only because a pause or a stop has interrupted its health checks.
    /// </summary>
    Outdated,
}

/// <summary>A container as the engine reported it at one moment.</summary>
/// <param name="StartedAt">An opaque value that changes with every start.</param>
/// <param name="IsDisposable">
/// Whether a stop would delete the container (<c>--rm</c>) or have it replaced (a Swarm task).
/// </param>
/// <param name="IsSelf">Whether vbackup itself runs in the container.</param>
/// <param name="WritablePaths">
/// The host directories that the container has mounted for writing, and the paths at which helper containers see the
/// same volumes.
/// </param>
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
    private const string ComposePrefix = "com.docker.compose.";

    /// <summary>The image's name as it was given when the container was created.</summary>
    public required string Image { get; init; }

    public required string ImageId { get; init; }

    /// <summary>The container's labels, including the labels of its image.</summary>
    public IReadOnlyDictionary<string, string> Labels { get; init; } = ReadOnlyDictionary<string, string>.Empty;

    /// <summary>
    /// Whether the container has exited and Docker is about to start it again. That counts as running.
    /// </summary>
    public bool IsRestarting { get; init; }

    /// <summary>How often Docker has restarted the container by itself since it was last started.</summary>
    public long Restarts { get; init; }

    public DateTime Created { get; init; }

    public ContainerHealth Health { get; init; }

    /// <summary>The time between two health checks, and from the end of a pause to the next check.</summary>
    public TimeSpan HealthInterval { get; init; }

    public IReadOnlyList<ContainerMount> Mounts { get; init; } = [];

    /// <summary>Maps the target of each writable volume or bind mount to its path on the engine's machine.</summary>
    public IReadOnlyDictionary<string, string> WritableHostPaths { get; init; } =
        ReadOnlyDictionary<string, string>.Empty;

    /// <summary>
    /// The ids or names of the containers whose network, processes or shared memory this container uses. Stopping them
    /// cuts this container off.
    /// </summary>
    public IReadOnlyList<string> NamespaceOwners { get; init; } = [];

    /// <summary>The ids or names of the containers whose mounts this container has taken over.</summary>
    public IReadOnlyList<string> VolumesFrom { get; init; } = [];

    /// <summary>The names of the containers to which this container has a link.</summary>
    public IReadOnlyList<string> Links { get; init; } = [];

    public string? Project => ComposeLabel("project");

    public string? ServiceName => ComposeLabel("service");

    /// <summary>The container's Compose project and service, as <c>project/service</c>.</summary>
    public string? Service => ServiceName is null ? null : $"{Project}/{ServiceName}";

    /// <summary>
    /// Whether <c>docker compose run</c> made the container. It then has the labels of its service, but is not that
    /// service.
    /// </summary>
    public bool IsOneOff => ComposeLabel("oneoff") is "True" or "true";

    /// <summary>The ids, names or services of the containers that have to run before this container starts.</summary>
    public IEnumerable<string?> Needs =>
    [
        .. NamespaceOwners, .. VolumesFrom, .. Links,
        .. (ComposeLabel("depends_on")?.Split(',') ?? []).Select(entry => $"{Project}/{entry.Split(':')[0]}"),
    ];

    public static string LabelOfProject(string project) => $"{ComposePrefix}project={project}";

    /// <summary>
    /// The value of a Compose label. Null if it is missing, or if the container belongs to no project.
    /// </summary>
    public string? ComposeLabel(string name)
    {
        // Compose also labels the images that it builds, and every container inherits the labels of its image.
        var hasOnlyImageLabels = Labels.ContainsKey($"{ComposePrefix}version")
            && !Labels.ContainsKey($"{ComposePrefix}container-number")
            && !Labels.ContainsKey($"{ComposePrefix}oneoff");
        return hasOnlyImageLabels ? null : Labels.GetValueOrDefault(ComposePrefix + name);
    }

    public bool IsCalled(string? reference) =>
        reference is not null
        && (reference == Name || reference == Service
            || (reference.Length >= 12 && Id.StartsWith(reference, StringComparison.Ordinal)));

    /// <summary>
    /// The mount through which the container sees a path. Null for a path in the container's own file system.
    /// </summary>
    public ContainerMount? MountHolding(string path) =>
        Mounts.Where(mount => Paths.Below(mount.Target, path) is not null).MaxBy(mount => mount.Target.Length);
}

/// <summary>A volume or a bind mount, as a container or a Compose service has it.</summary>
/// <param name="Source">
/// An absolute path on the host, or a volume's name; empty for an anonymous volume that is yet to be created.
/// </param>
internal sealed record ContainerMount(string Source, string Target, bool Writable)
{
    /// <summary>
    /// A variable that <see cref="Source"/> depends on and that has no value. The source is then unreliable.
    /// </summary>
    public string? UnsetVariable { get; init; }

    /// <summary>The folder within the volume that is mounted. Null if the whole volume is mounted.</summary>
    public string? Subpath { get; init; }

    public bool IsBind => Source.StartsWith('/');

    public bool IsAnonymous => Source.Length == 0 || Volume.IsAnonymous(Source);
}
