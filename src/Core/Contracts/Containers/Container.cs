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
    private const string ComposePrefix = "com.docker.compose.";

    /// <summary>As it was named when the container was created.</summary>
    public required string Image { get; init; }

    public required string ImageId { get; init; }

    /// <summary>Those of its image too.</summary>
    public IReadOnlyDictionary<string, string> Labels { get; init; } = ReadOnlyDictionary<string, string>.Empty;

    /// <summary>It has exited, and Docker is about to start it again. That counts as running.</summary>
    public bool IsRestarting { get; init; }

    /// <summary>How often Docker has restarted it by itself since it was last started.</summary>
    public long Restarts { get; init; }

    public DateTime Created { get; init; }

    public ContainerHealth Health { get; init; }

    public IReadOnlyList<ContainerMount> Mounts { get; init; } = [];

    /// <summary>For each path at which it has a writable volume or bind mount, the path behind that on the engine's machine.</summary>
    public IReadOnlyDictionary<string, string> WritableHostPaths { get; init; } = ReadOnlyDictionary<string, string>.Empty;

    /// <summary>The ids or names of the containers whose network, processes or shared memory it uses. Their stop cuts it off.</summary>
    public IReadOnlyList<string> Lenders { get; init; } = [];

    /// <summary>The ids or names of the containers whose mounts it has taken over.</summary>
    public IReadOnlyList<string> VolumesFrom { get; init; } = [];

    /// <summary>The names of those that it has a link to.</summary>
    public IReadOnlyList<string> Links { get; init; } = [];

    public string? Project => ComposeLabel("project");

    public string? ServiceName => ComposeLabel("service");

    /// <summary>Its Compose project and service, as <c>project/service</c>.</summary>
    public string? Service => ServiceName is null ? null : $"{Project}/{ServiceName}";

    /// <summary>Made by <c>docker compose run</c>. It has the labels of its service, but is not that service.</summary>
    public bool IsOneOff => ComposeLabel("oneoff") is "True" or "true";

    /// <summary>The ids, names or services of the containers that have to run before it.</summary>
    public IEnumerable<string?> Needs =>
    [
        .. Lenders, .. VolumesFrom, .. Links,
        .. (ComposeLabel("depends_on")?.Split(',') ?? []).Select(entry => $"{Project}/{entry.Split(':')[0]}"),
    ];

    public static string LabelOfProject(string project) => $"{ComposePrefix}project={project}";

    /// <summary>Compose also stamps the images that it builds. A container that has only those labels belongs to no project.</summary>
    public string? ComposeLabel(string name) =>
        Labels.ContainsKey($"{ComposePrefix}version") && !Labels.ContainsKey($"{ComposePrefix}container-number")
        && !Labels.ContainsKey($"{ComposePrefix}oneoff")
            ? null
            : Labels.GetValueOrDefault(ComposePrefix + name);

    public bool IsCalled(string? reference) =>
        reference is not null
        && (reference == Name || reference == Service || (reference.Length >= 12 && Id.StartsWith(reference, StringComparison.Ordinal)));

    /// <summary>The mount through which it sees a path; null for one in its own file system.</summary>
    public ContainerMount? MountHolding(string path) =>
        Mounts.Where(mount => Paths.Below(mount.Target, path) is not null).MaxBy(mount => mount.Target.Length);
}

/// <summary>A volume or a bind mount, as a container or a Compose service has it.</summary>
/// <param name="Source">An absolute path on the host, or a volume's name; empty for an anonymous volume that is yet to be created.</param>
internal sealed record ContainerMount(string Source, string Target, bool Writable)
{
    /// <summary>A variable without a value that the source depends on. The source is then not to be trusted.</summary>
    public string? UnsetVariable { get; init; }

    /// <summary>The folder within the volume that is mounted, if not all of it is.</summary>
    public string? Subpath { get; init; }

    public bool IsBind => Source.StartsWith('/');

    public bool IsAnonymous => Source.Length == 0 || Volume.IsAnonymous(Source);
}
