using VBackup.Core.Contracts.Containers;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>All that a migration brings to the target.</summary>
/// <param name="Containers">The containers in start order: each comes after those that it needs.</param>
/// <param name="Images">The image of each container, by the container's name.</param>
internal sealed record MigrationPayload(
    IReadOnlyList<ContainerSpec> Containers,
    IReadOnlyDictionary<string, ImageMove> Images,
    IReadOnlyList<NetworkMove> Networks)
{
    /// <summary>The volumes that have to exist on the target.</summary>
    public List<VolumeDefinition> Volumes { get; } = [];

    /// <summary>The volumes whose data is copied.</summary>
    public List<(LocatedVolume Source, long? Size)> Copies { get; } = [];

    /// <summary>
    /// The names of the containers that are started on the target, and then stay stopped on the source.
    /// </summary>
    public IReadOnlyList<string> Successors { get; init; } = [];

    public IReadOnlyList<string> Warnings { get; init; } = [];

    public IEnumerable<(string Path, Container User)> Binds =>
        from container in Containers.Select(one => one.Container)
        from mount in container.Mounts
        where mount.IsBind
        select (mount.Source, container);

    /// <summary>The paths of the source's machine that a container mounts, directly or through a volume.</summary>
    public IEnumerable<(string Path, Container User)> HostPaths => Binds.Concat(
        from container in Containers.Select(one => one.Container)
        from volume in Volumes
        where volume.BoundPath is not null && container.Mounts.Any(mount => mount.Source == volume.Name)
        select (volume.BoundPath!, container));
}
