using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Capturing;

/// <summary>
/// Where a stage or snapshot may lie: never where a held container can write. Many start with a chown or a clean-up of all
/// that they see, which would change the copy, or fail on it and leave the service down.
/// </summary>
internal sealed class CapturePlaces(string stateDirectory, IReadOnlyList<SourceView> sources, IReadOnlyList<Container> containers)
{
    /// <summary>The job's own folder in <c>save_dir</c>, which every backup leaves out.</summary>
    public string State { get; } = Paths.Real(stateDirectory);

    /// <summary>Whether some job's snapshot may come to lie in this folder, outside <c>save_dir</c>.</summary>
    public static bool MayLieIn(string folder) =>
        MountPoint.All().Exists(mount => mount.Type is Btrfs.Type or "xfs" && Paths.Below(folder, mount.Path) is not null);

    /// <summary>The folders on a mount's file system, best first. Reflinks work only within the mount.</summary>
    public IReadOnlyList<string> On(MountPoint mount, bool sameMountOnly)
    {
        var mounts = MountPoint.All().FindAll(other => other == mount || (!sameMountOnly && other.SharesDiskWith(mount)));
        string[] state = mounts.Contains(MountPoint.Holding(State)) ? [State] : [];
        var topLevels = mounts.Where(other => other.Root == "/" && MountPoint.Holding(other.Path) == other).Select(other => other.Path);
        return [.. state, mount.Path, .. topLevels];
    }

    /// <summary>In words, why a folder is no place for a copy. Null if it is one.</summary>
    public string? Objection(string folder) =>
        containers.Where(ContainerStopper.CanBeStopped).FirstOrDefault(container => Reaches(container, folder)) is { } writer
            ? $"{writer.Name} can write to {folder}"
        : folder != State && sources.Any(source => MountPoint.Shows(source.Directory, folder)) ? $"{folder} is part of the sources"
        : !Paths.IsWritable(Paths.NearestExisting(folder)) ? $"{folder} is not writable"
        : null;

    private static bool Reaches(Container container, string folder) =>
        container.WritablePaths.Any(path => MountPoint.Shows(Paths.Real(path), folder));
}
