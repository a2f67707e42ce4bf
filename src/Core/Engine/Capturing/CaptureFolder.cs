using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Capturing;

/// <summary>The private folder in which one source's stage or snapshot lies.</summary>
internal static class CaptureFolder
{
    public const string Prefix = ".vbackup-capture-";

    public static void Create(string folder)
    {
        Disk.CreatePrivateDirectory(folder);
        RequireOwn(folder);
    }

    public static async Task RemoveAsync(string folder, ToolRunner tools)
    {
        RequireOwn(folder);
        if (FileStatus.Of(RawPath.From(folder)) is null)
        {
            return;
        }

        // Before anything is deleted, so that no deletion can reach into a mount.
        while (MountPoint.Within(Paths.Real(folder)) is [.., var innermost])
        {
            await tools.RunAsync(new Tool("umount", "mount").Call(innermost.Path), CancellationToken.None);
        }

        await Task.Run(() =>
        {
            if (RawPath.From(BtrfsSnapshot.RootIn(folder)) is var snapshot && Btrfs.IsSubvolume(FileStatus.Of(snapshot)))
            {
                Btrfs.Delete(snapshot);
            }

            FileTree.Delete(folder);
        });
    }

    /// <summary>Whoever else owned it could read the copy, or lead us elsewhere.</summary>
    private static void RequireOwn(string folder)
    {
        if (FileStatus.Of(RawPath.From(folder)) is { } status && (!status.IsDirectory || status.User != Libc.EffectiveUser()))
        {
            throw new IOException($"{folder} is not this user's own folder. If a chown has taken it, give it back; else remove it");
        }
    }
}
