using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Files;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Undoing;

/// <summary>
/// Undoes a <see cref="NewTargets"/> entry: removes the folders and volumes that were created and never filled.
/// </summary>
internal static class UnusedTargets
{
    private const int RemovalAttempts = 10;

    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(500);

    /// <summary>
    /// This has to be the last thing that a step does with volumes, because it removes the step's helper containers.
    /// </summary>
    /// <returns>What was done, in words.</returns>
    public static async Task<List<string>> RemoveAsync(
        NewTargets targets, EnginePool engines, UndoLog log, StepContext step)
    {
        var removed = new List<string>();
        foreach (var volume in targets.Volumes)
        {
            await step.Files.RemoveHelpersAsync();
            if (await TryRemoveVolumeAsync(engines.At(targets.Engine), volume))
            {
                removed.Add(volume);
            }
        }

        foreach (var folder in targets.Folders.Select(RawPath.From)
            .Where(folder => FileStatus.Of(folder) is { IsDirectory: true }))
        {
            // This fails, as it should, for a folder that has been filled or has become a mount point.
            _ = Libc.Remove(folder.ToNative());
        }

        ForgetWorkFoldersIn(removed, log);
        return removed.ConvertAll(volume => $"removed the volume {volume}, which it had created");
    }

    /// <summary>
    /// A later attempt to clean up a work folder in a removed volume would make Docker create that volume again.
    /// </summary>
    private static void ForgetWorkFoldersIn(List<string> removedVolumes, UndoLog log)
    {
        foreach (var swap in removedVolumes.Count > 0 ? log.Read<DataSwap>() : [])
        {
            var remaining = swap.WorkFolders.Where(folder => !removedVolumes.Contains(VolumePath.NameIn(folder) ?? ""));
            log.Record(swap with { WorkFolders = [.. remaining] });
            log.Defer(swap);
        }
    }

    /// <summary>
    /// Removes the volume unless it holds files or a container has it.
    /// After a power cut, days may have passed in which it came into use.
    /// Files in a copy's work folder count too, because the next copy goes on from them.
    /// </summary>
    private static async Task<bool> TryRemoveVolumeAsync(IContainerEngine engine, string name)
    {
        if (await engine.FindVolumeAsync(name, CancellationToken.None) is not { } volume)
        {
            return false;
        }

        var containers = await engine.ListAsync(label: null, CancellationToken.None);
        if (containers.Any(container => container.Mounts.Any(mount => mount.Source == name))
            || await WouldLoseFilesAsync(engine, volume))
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

        var workFolders = Directory.GetDirectories(Path.GetDirectoryName(directory)!).Where(WorkFolder.IsWorkFolder);
        return workFolders.Append(directory).Select(RawPath.From)
            .Any(folder => FileTree.Walk(folder, _ => false).Any(entry => !entry.Status.IsDirectory));
    }
}
