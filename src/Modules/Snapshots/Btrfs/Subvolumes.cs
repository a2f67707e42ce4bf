using System.Text;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Snapshots.Btrfs;

/// <summary>The kernel's calls for btrfs subvolumes. They need root, but no btrfs-progs.</summary>
internal static class Subvolumes
{
    private const nuint Create = 0x50009401, Destroy = 0x5000940F, SetFlags = 0x4008941A, Search = 0xD0009411;
    private const ulong SubvolumeInode = 256, PlaceholderInode = 2;
    private const long ReadOnly = 2;
    private const int NotEmpty = 39, ArgumentSize = 4096;

    public static bool IsSubvolume(FileStatus? status) => status is { IsDirectory: true, Inode: SubvolumeInode };

    /// <summary>Whether this is the empty folder that a snapshot has in place of a nested subvolume.</summary>
    public static bool IsPlaceholder(FileStatus? status) => status is { IsDirectory: true, Inode: PlaceholderInode };

    /// <summary>
    /// Root in a container can often take a snapshot, but not delete it. This tries an empty search,
    /// which needs the same right as a deletion.
    /// </summary>
    public static bool MayDeleteSnapshots(string folder)
    {
        using var handle = Disk.OpenHandle(RawPath.From(folder));
        return Libc.Control(handle, Search, new byte[ArgumentSize]) == 0;
    }

    public static void Snapshot(RawPath subvolume, RawPath snapshot)
    {
        using var original = Disk.OpenHandle(subvolume);
        Libc.Check(CallOnParent(Create, snapshot, original.DangerousGetHandle()), "take a snapshot of", subvolume);
    }

    public static void SetReadOnly(RawPath subvolume, bool isReadOnly)
    {
        using var handle = Disk.OpenHandle(subvolume);
        Libc.Check(
            Libc.Control(handle, SetFlags, BitConverter.GetBytes(isReadOnly ? ReadOnly : 0)),
            "set the flags of",
            subvolume);
    }

    /// <summary>Deletes a subvolume together with the subvolumes that are nested in it.</summary>
    public static void Delete(RawPath subvolume)
    {
        if (CallOnParent(Destroy, subvolume) == 0)
        {
            return;
        }

        if (Libc.LastError == NotEmpty)
        {
            SetReadOnly(subvolume, isReadOnly: false);
            var nested = new List<RawPath>();
            bool IsNested(RawPath path) => nested.Contains(path.Parent());
            foreach (var (path, _) in FileTree.Walk(subvolume, IsNested).Where(entry => IsSubvolume(entry.Status)))
            {
                nested.Add(path);
            }

            nested.ForEach(path => Delete(subvolume / path));
        }

        Libc.Check(CallOnParent(Destroy, subvolume), "delete the snapshot", subvolume);
    }

    private static int CallOnParent(nuint request, RawPath entry, long descriptor = 0)
    {
        var arguments = new byte[ArgumentSize];
        BitConverter.TryWriteBytes(arguments, descriptor);
        Encoding.Latin1.GetBytes(entry.Bytes.AsSpan(entry.Bytes.LastIndexOf('/') + 1), arguments.AsSpan(sizeof(long)));
        using var parent = Disk.OpenHandle(entry.Parent());
        return Libc.Control(parent, request, arguments);
    }
}
