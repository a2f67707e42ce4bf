using VBackup.Core.Contracts.Containers;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>All that a migration brings to the target.</summary>
/// <param name="Containers">Each after those that it needs.</param>
/// <param name="Images">By the container's name.</param>
internal sealed record MigrationPayload(
    IReadOnlyList<ContainerSpec> Containers, IReadOnlyDictionary<string, ImageMove> Images, IReadOnlyList<NetworkMove> Networks)
{
    /// <summary>Those that have to exist there.</summary>
    public List<VolumeDefinition> Volumes { get; } = [];

    /// <summary>Those whose data is copied.</summary>
    public List<(LocatedVolume Source, long? Size)> Copies { get; } = [];

    /// <summary>The names of the containers that are started there, and then stay stopped on the source.</summary>
    public IReadOnlyList<string> Successors { get; init; } = [];

    public IReadOnlyList<string> Cautions { get; init; } = [];

    public IEnumerable<(string Path, Container User)> Binds =>
        from container in Containers.Select(one => one.Container)
        from mount in container.Mounts
        where mount.IsBind
        select (mount.Source, container);

    /// <summary>Those of the source's machine that a container mounts, itself or through a volume.</summary>
    public IEnumerable<(string Path, Container User)> HostPaths => Binds.Concat(
        from container in Containers.Select(one => one.Container)
        from volume in Volumes
        where volume.BoundPath is not null && container.Mounts.Any(mount => mount.Source == volume.Name)
        select (volume.BoundPath!, container));
}
