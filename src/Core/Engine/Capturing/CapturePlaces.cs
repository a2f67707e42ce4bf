using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Capturing;

/// <summary>
/// Where a stage or snapshot may lie: never where one of the job's containers can write. Many containers start with
/// a chown or a clean-up of all that they see, which would change the copy, or fail on it and leave the service down.
/// </summary>
internal sealed class CapturePlaces(
    string stateDirectory, IReadOnlyList<SourceView> sources, IReadOnlyList<Container> containers)
{
    /// <summary>The job's own folder in <c>save_dir</c>, which every backup leaves out.</summary>
    public string State { get; } = Paths.Real(stateDirectory);

    /// <summary>The folders on a mount's file system, best first. Reflinks work only within the mount.</summary>
    public IReadOnlyList<string> On(MountPoint mount, bool sameMountOnly)
    {
        var mounts = MountPoint.All()
            .FindAll(other => other == mount || (!sameMountOnly && other.SharesDiskWith(mount)));
        string[] state = mounts.Contains(MountPoint.Holding(State)) ? [State] : [];
        var topLevels = mounts.Where(other => other.Root == "/" && MountPoint.Holding(other.Path) == other)
            .Select(other => other.Path);
        return [.. state, mount.Path, .. topLevels];
    }

    /// <summary>Says why a folder is no place for a copy. Returns null if the folder may be used.</summary>
    public string? Objection(string folder)
    {
        if (WriterOf(folder) is { } writer)
        {
            return $"{writer.Name} can write to {folder}";
        }

        if (folder != State && sources.Any(source => MountPoint.Shows(source.Directory, folder)))
        {
            return $"{folder} is part of the sources";
        }

        return Paths.IsWritable(Paths.NearestExisting(folder)) ? null : $"{folder} is not writable";
    }

    /// <summary>One of the containers to be stopped that can write to a folder. Null if there is none.</summary>
    public Container? WriterOf(string folder) =>
        containers.Where(ContainerStopper.CanBeStopped).FirstOrDefault(container => CanWriteTo(container, folder));

    private static bool CanWriteTo(Container container, string folder) =>
        container.WritablePaths.Any(path => MountPoint.Shows(Paths.Real(path), folder));
}
