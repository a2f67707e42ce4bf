using VBackup.Core.Platform.Files;

namespace VBackup.Core.Contracts.Snapshots;

/// <summary>How the folders of stages and snapshots are named, and where they can lie.</summary>
internal static class CopyFolders
{
    public const string TagPrefix = "vbackup-capture-";
    public const string Prefix = $".{TagPrefix}";

    /// <summary>Whether vbackup has named this folder. No other folder is ever removed.</summary>
    public static bool IsOwn(string folder) =>
        folder.StartsWith('/') && Path.GetFileName(folder).StartsWith(Prefix, StringComparison.Ordinal);

    /// <summary>Whether vbackup has named this snapshot. No other snapshot is ever removed.</summary>
    public static bool IsOwn(SnapshotName snapshot) =>
        !snapshot.Name.StartsWith('-') && snapshot.Name.Contains(TagPrefix, StringComparison.Ordinal);

    /// <summary>Whether the file system may offer reflinks, and so hold a copy beside the source.</summary>
    public static bool MayHaveReflinks(MountPoint mount) => mount.Type is "btrfs" or "xfs";

    /// <summary>Whether some job's copy may come to lie in this folder, outside <c>save_dir</c>.</summary>
    public static bool MayLieIn(string folder) =>
        MountPoint.All().Exists(mount => MayHaveReflinks(mount) && Paths.Below(folder, mount.Path) is not null);
}
