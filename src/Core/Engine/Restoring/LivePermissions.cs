using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// Gives owners and modes to files from a copy that stores neither. An entry takes those of the live entry it replaces.
/// Any other entry stays as private as it was fetched, and goes to the owner of the folder around it.
/// </summary>
/// <param name="route">
/// Tells whether the job's options have set owners or modes already. Those are left as they are.
/// </param>
internal sealed class LivePermissions(IFileSystem files, SyncRoute route)
{
    private const uint GroupBits = 0b000_111_000;
    private const uint OtherBits = 0b000_000_111;
    private const string AclPrefix = "system.posix_acl_";

    private bool MayChangeOwners => Environment.IsPrivilegedProcess || files is not HostFileSystem;

    public void Copy(RawPath live, RawPath fetched, CancellationToken cancel)
    {
        if (files.Status(fetched) is not { } top || files.Status(live) is not { } liveTop || !IsSameKind(top, liveTop))
        {
            return;
        }

        var entries = files.Walk(fetched, _ => false).Prepend((Path: RawPath.Empty, Status: top)).ToList();
        var paths = entries.Select(entry => entry.Path).ToHashSet();

        // A walk follows no symlink, whereas a lookup by path could be led out of the live folder.
        var replaced = files.Walk(live, path => !paths.Contains(path), skipsUnreadable: true).ToDictionary();
        replaced[RawPath.Empty] = liveTop;

        var folders = new Dictionary<RawPath, FileStatus>();
        foreach (var (path, status) in entries)
        {
            cancel.ThrowIfCancellationRequested();
            var wanted = replaced.TryGetValue(path, out var old) && IsSameKind(old, status)
                ? WithModeOf(old, live / path, WithOwnerOf(old, status))
                : new FileMetadata(WithOwnerOf(folders[path.Parent()], status));
            if (status.IsDirectory)
            {
                folders[path] = wanted.Status;
            }

            files.Apply(wanted, fetched / path);
        }
    }

    private static bool IsSameKind(FileStatus first, FileStatus second) =>
        first.WithPermissions(0).Mode == second.WithPermissions(0).Mode;

    private FileStatus WithOwnerOf(FileStatus model, FileStatus entry) =>
        MayChangeOwners && !route.SetsRestoredOwner ? entry with { User = model.User, Group = model.Group } : entry;

    private FileMetadata WithModeOf(FileStatus old, RawPath oldPath, FileStatus entry)
    {
        if (route.SetsRestoredModes || entry.IsLink)
        {
            return new FileMetadata(entry);
        }

        if ((entry.User, entry.Group) != (old.User, old.Group))
        {
            // The group's rights were meant for the old group, and a set-id bit for the old owner.
            var groupMask = entry.Group == old.Group ? GroupBits : (old.Permissions & OtherBits) << 3;
            return new FileMetadata(entry.WithPermissions(old.Permissions & (0b111_000_111 | groupMask)));
        }

        return new FileMetadata(entry.WithPermissions(old.Permissions)) { Attributes = AclsOf(oldPath) };
    }

    /// <summary>
    /// Reads a file's ACLs. With an ACL, the mode's group bits are its mask, so copying the mode alone would open the
    /// file to its group.
    /// </summary>
    private Dictionary<RawPath, byte[]>? AclsOf(RawPath path) =>
        files is HostFileSystem && files.Status(path) is not null
            ? files.ReadMetadata(path).Attributes
                ?.Where(pair => pair.Key.Bytes.StartsWith(AclPrefix, StringComparison.Ordinal)).ToDictionary()
            : null;
}
