using VBackup.Core;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.VolumeOperations.Volumes;

/// <summary>
/// Docker removes a volume by deleting all that lies in its folder, the files of any mount in there included.
/// </summary>
internal static class VolumeRemoval
{
    /// <summary>
    /// Throws if another file system is mounted in the volume. A dry run skips a volume that only a helper can read.
    /// </summary>
    public static async Task RequireNoMountsAsync(
        StepContextFactory contexts, string name, bool isDryRun, CancellationToken cancel)
    {
        // Docker deletes nothing in a share, a device or a bound folder, and another driver has rules of its own.
        var volume = await contexts.Engine.FindVolumeAsync(name, cancel);
        if (volume is not { Definition.Backing: null } || (isDryRun && volume.ReadableAt is null))
        {
            return;
        }

        // On the host, the folder above the data is deleted too, with the work folders that restores have left in it.
        var folder = RawPath.From(Path.GetDirectoryName(volume.ReadableAt) ?? VolumePath.Of(name));
        await using var step = contexts.Create(new StepId(name, StepKind.Export));
        var mounts = step.Files.Of(folder).MountPoints(folder).FindAll(mount => !mount.IsEmpty);
        if (mounts is [var mounted, ..])
        {
            throw new BackupException(
                $"another file system is mounted at {VolumePath.Shown($"{folder / mounted}")}, "
                + $"and Docker would delete its files with {new VolumeName(name)}. Unmount it first.");
        }
    }
}
