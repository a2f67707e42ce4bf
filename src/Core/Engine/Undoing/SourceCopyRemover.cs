using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Files;
using VBackup.Core.Model;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Undoing;

/// <summary>
/// Removes stages and snapshots, given only their folders and names. It refuses all that vbackup has not named.
/// </summary>
internal sealed class SourceCopyRemover(Lazy<IReadOnlyList<Configured<ISnapshotModule>>> modules)
{
    private static readonly Tool Unmount = new("umount", "mount");

    /// <summary>Accepts folders and snapshots that are gone already, or were never made.</summary>
    public async Task RemoveAsync(
        IReadOnlyList<string> folders, IReadOnlyList<SnapshotName> snapshots, StepContext step)
    {
        var foreign = folders.FirstOrDefault(folder => !CopyFolders.IsOwn(folder))
            ?? snapshots.FirstOrDefault(snapshot => !CopyFolders.IsOwn(snapshot))?.Name;
        if (foreign is not null)
        {
            throw new IOException($"{foreign} is not a stage or snapshot that vbackup has named, so it is not removed");
        }

        foreach (var folder in folders)
        {
            await RemoveFolderAsync(folder, step);
        }

        foreach (var snapshot in snapshots)
        {
            if (modules.Value.FirstOrDefault(module => module.Type == snapshot.Module) is not { } owner)
            {
                throw new IOException(
                    $"removing {snapshot.Name} takes the snapshot module \"{snapshot.Module}\", which is missing");
            }

            await owner.Instance.RemoveAsync(snapshot.Name, step);
        }
    }

    private async Task RemoveFolderAsync(string folder, StepContext step)
    {
        CaptureFolder.RequireOwn(folder);
        if (FileStatus.Of(RawPath.From(folder)) is null)
        {
            return;
        }

        // Unmounting comes first, so that no deletion can reach into a mount.
        while (MountPoint.Within(Paths.Real(folder)) is [.., var innermost])
        {
            await step.Tools.RunAsync(Unmount.Call(innermost.Path), CancellationToken.None);
        }

        foreach (var module in modules.Value)
        {
            await module.Instance.ClearFolderAsync(folder, step);
        }

        await Task.Run(() => FileTree.Delete(folder));
    }
}
