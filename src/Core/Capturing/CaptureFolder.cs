using VBackup.Core.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Capturing;

/// <summary>The private folder in which one source's stage or snapshot lies.</summary>
internal static class CaptureFolder
{
    /// <summary>
    /// Holds such folders where they have to lie within the source. It stays, or each snapshot would count as a change of the source.
    /// </summary>
    public const string Shelter = ".vbackup-capture";

    public const string Prefix = Shelter + "-";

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
        if (Path.GetDirectoryName(folder) is { } parent && Path.GetFileName(parent) == Shelter)
        {
            RequireOwn(parent);
        }

        if (FileStatus.Of(RawPath.From(folder)) is { } status && (!status.IsDirectory || status.User != Libc.EffectiveUser()))
        {
            throw new IOException($"{folder} is not this user's own folder. Remove it");
        }
    }
}
