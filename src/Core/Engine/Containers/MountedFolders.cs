using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Containers;

/// <summary>
/// Tells which folders and files lie behind the mounts of containers: a bind mount's source, a volume's data or
/// a subpath of it, and the folder that a volume binds. Each is named by every path that leads to it.
/// </summary>
internal sealed class MountedFolders(IReadOnlyList<Volume> volumes, IReadOnlyList<Container> lenders)
{
    public static async Task<MountedFolders> ReadAsync(
        IContainerEngine engine, IReadOnlyList<Container> containers, CancellationToken cancel)
    {
        var hasVolumes = containers.Any(container => container.Mounts.Any(mount => !mount.IsBind));
        var hasBorrowers = containers.Any(container => container.VolumesFrom.Count > 0);
        return new MountedFolders(
            hasVolumes ? await engine.ListVolumesAsync(cancel) : [],
            hasBorrowers ? await engine.ListAsync(label: null, cancel) : []);
    }

    public IEnumerable<string> Of(Container container) =>
        container.Mounts.SelectMany(mount => Behind(mount, container));

    public IEnumerable<string> WritableBy(Container container) =>
        container.Mounts.Where(mount => mount.Writable).SelectMany(mount => Behind(mount, container));

    private IEnumerable<string> Behind(ContainerMount mount, Container container)
    {
        if (mount.IsBind)
        {
            return [Paths.Real(mount.Source)];
        }

        return from volume in volumes
               where volume.Name == mount.Source
               from place in volume.Places
               from subpath in SubpathsOf(mount, container).DefaultIfEmpty("")
               select Path.GetFullPath(Path.Join(place, subpath, "."));
    }

    /// <summary>
    /// The engine does not show the subpath of a mount that was taken over with <c>--volumes-from</c>, perhaps through
    /// several containers. Each container that has the same volume at the same target may be its origin.
    /// </summary>
    private IEnumerable<string> SubpathsOf(ContainerMount mount, Container container)
    {
        var origins = mount.Subpath is null && container.VolumesFrom.Count > 0
            ? lenders.SelectMany(lender => lender.Mounts)
                .Where(other => other.Source == mount.Source && other.Target == mount.Target)
            : [mount];
        return origins.Select(origin => origin.Subpath).OfType<string>();
    }
}
