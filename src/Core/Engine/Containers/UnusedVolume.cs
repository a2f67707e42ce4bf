using VBackup.Core.Contracts.Containers;
using VBackup.Core.Files;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Containers;

/// <summary>Takes back the creation of a volume that a restore, import, copy or migration has failed to fill.</summary>
internal static class UnusedVolume
{
    private const int RemovalAttempts = 10;

    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(500);

    /// <summary>
    /// Removes the volume unless it holds files or a container has it. After a power cut, days may have passed in which it came
    /// into use. Files in a copy's work folder count too, because the next copy goes on from them.
    /// </summary>
    /// <returns>Whether it was removed.</returns>
    public static async Task<bool> RemoveAsync(IContainerEngine engine, string name)
    {
        if (await engine.FindVolumeAsync(name, CancellationToken.None) is not { } volume)
        {
            return false;
        }

        var containers = await engine.ListAsync(label: null, CancellationToken.None);
        if (containers.Any(container => container.Mounts.Any(mount => mount.Source == name)) || await WouldLoseFilesAsync(engine, volume))
        {
            return false;
        }

        for (var attempt = 1; ; attempt++)
        {
            try
            {
                await engine.RemoveVolumeAsync(name);
                return true;
            }
            catch (BackupException) when (attempt < RemovalAttempts)
            {
                // The engine may still be removing the helper containers that had the volume.
                await Task.Delay(Pause);
            }
        }
    }

    private static async Task<bool> WouldLoseFilesAsync(IContainerEngine engine, Volume volume)
    {
        if (volume.Definition is { Driver: "local", Backing: not null })
        {
            // Docker leaves the share, device or folder behind such a volume as it is.
            return false;
        }

        if (volume.ReadableAt is not { } directory)
        {
            var sizes = await engine.MeasureVolumesAsync(CancellationToken.None);
            return sizes.GetValueOrDefault(volume.Name, -1) != 0;
        }

        var workFolders = Directory.GetDirectories(Path.GetDirectoryName(directory)!).Where(WorkFolder.IsOne);
        return workFolders.Append(directory).Select(RawPath.From)
            .Any(folder => FileTree.Walk(folder, _ => false).Any(entry => !entry.Status.IsDirectory));
    }
}
