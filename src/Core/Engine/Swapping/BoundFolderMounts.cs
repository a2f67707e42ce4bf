using System.Text;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Swapping;

/// <summary>
/// Finds what is mounted inside the folder that a volume binds.
/// Docker binds the folder without those mounts, so the volume shows plain directories in their place.
/// Renaming such a directory would still move the mount, and deleting it would unmount it.
/// </summary>
internal static class BoundFolderMounts
{
    private const string NameInHelper = "bound-folder";

    /// <param name="within">The folder of the volume to search, or an empty string for all of it.</param>
    /// <returns>The mount points, relative to that folder. None if the volume binds no folder.</returns>
    public static async Task<List<RawPath>> FindAsync(
        VolumeDefinition volume, string within, ToolRunner tools, CancellationToken cancel)
    {
        if (volume is not { Driver: "local", BoundPath: { } folder })
        {
            return [];
        }

        // A container's own bind mount of the folder does include the mounts inside it.
        // The volume is mounted too, only so that the call runs in a helper container.
        using var table = new MemoryStream();
        var call = HelperShell.Sh.Call("-c", $"cat {MountPoint.TableFile}") with
        {
            Mounts =
            [
                new Mount(VolumePath.Of(volume.Name)),
                new Mount(folder) { ShownAs = NameInHelper, IsOnEngine = true },
            ],
            Output = (output, token) => output.CopyToAsync(table, token),
        };
        await tools.RunAsync(call, cancel);
        return MountPoint.PathsIn(
            Encoding.Latin1.GetString(table.ToArray()), RawPath.From(Path.Join($"/{NameInHelper}", within)));
    }
}
