using Microsoft.Win32.SafeHandles;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Core.Engine.Capturing;

/// <summary>
/// Copies one directory entry with all the metadata that tar would store. It throws rather than lose any of it.
/// </summary>
internal static class EntryCopy
{
    // The values of SEEK_SET, SEEK_DATA, SEEK_HOLE, ENXIO and FICLONE.
    private const int FromStart = 0;
    private const int NextData = 3;
    private const int NextHole = 4;
    private const int NoMoreData = 6;
    private const nuint Clone = 0x40049409;

    // A cancellation is noticed between two chunks.
    private const long ChunkSize = 16 * 1024 * 1024;

    /// <summary>
    /// Whether copies within this folder's file system share their blocks. The trial files never get a name.
    /// </summary>
    public static bool HasReflinks(string folder)
    {
        using var original = Unnamed();
        using var copy = Unnamed();
        return !original.IsInvalid && !copy.IsInvalid && Libc.Control(copy, Clone, original.DangerousGetHandle()) == 0;

        SafeFileHandle Unnamed() => new(
            Libc.Open(RawPath.From(folder).ToNative(), Libc.UnnamedFile | Libc.CloseOnExec, (uint)Disk.PrivateFile),
            ownsHandle: true);
    }

    /// <returns>
    /// False if the entry no longer matches <paramref name="status"/> afterwards. The copy may then be missing.
    /// </returns>
    public static bool Copy(
        OpenFolder folder, RawPath name, FileStatus status, RawPath target, CancellationToken cancel)
    {
        try
        {
            if (status.IsFile)
            {
                using var original = folder.OpenFile(name);
                if (original is null || !FileStatus.Of((int)original.DangerousGetHandle(), name).IsSameEntry(status))
                {
                    return false;
                }

                using var copy = Disk.OpenHandle(target, Libc.CreateNew);
                CopyContent(original, copy, status.Size, target, cancel);
            }
            else if (status.IsLink)
            {
                HostFileSystem.Instance.CreateLink(target, HostFileSystem.Instance.ReadLink(folder.PathTo(name)));
            }
            else
            {
                Libc.Check(Libc.MakeNode(target.ToNative(), status.Mode, status.SpecialDevice), "create", target);
            }
        }
        catch (IOException) when (!IsUnchanged())
        {
            FileTree.Delete(target);
            return false;
        }

        Apply(new FileMetadata(status) { Attributes = ExtendedAttributes.ReadAll(folder.PathTo(name)) }, target);
        return IsUnchanged();

        bool IsUnchanged() =>
            folder.StatusOf(name) is { } now && now.IsSameEntry(status) && now.Changed == status.Changed;
    }

    public static void Apply(FileMetadata metadata, RawPath target)
    {
        var wanted = metadata.Status;
        var native = target.ToNative();

        // The owner is set first, because changing it clears capabilities and setuid.
        Libc.Check(Libc.ChangeOwner(native, wanted.User, wanted.Group), "set the owner of", target);
        ExtendedAttributes.Add(target, metadata.Attributes!);
        if (!wanted.IsLink)
        {
            Libc.Check(Libc.ChangeMode(native, wanted.Permissions), "set the mode of", target);
        }

        HostFileSystem.SetTime(target, wanted);
        if (FileStatus.Of(target) is not { } made || Kept(made) != Kept(wanted))
        {
            throw new IOException($"the file system of {target} does not keep its owner, mode or time");
        }

        static (uint, uint, uint, long, uint) Kept(FileStatus status) =>
            (status.IsLink ? 0 : status.Mode, status.User, status.Group,
                status.ModifiedSeconds, status.ModifiedNanoseconds);
    }

    /// <summary>
    /// Copies a file's data and keeps its holes. The seek for data also waits for a write that is under way, which
    /// matters because such a write has set the change time long before it ends.
    /// </summary>
    private static void CopyContent(
        SafeFileHandle original, SafeFileHandle copy, long size, RawPath target, CancellationToken cancel)
    {
        var end = 0L;
        while (end < size)
        {
            var position = Libc.Seek(original, end, NextData);
            if (position < 0 && Libc.LastError == NoMoreData)
            {
                break;
            }

            Libc.Check(position, "copy to", target);
            var nextHole = Libc.Seek(original, position, NextHole);
            end = Math.Min(size, Math.Max(nextHole, position + 1));
            while (position < end)
            {
                cancel.ThrowIfCancellationRequested();
                var copied = CopyRange(original, copy, position, Math.Min(ChunkSize, end - position));
                Libc.Check(copied, "copy to", target);
                if (copied <= 0)
                {
                    throw new IOException($"the original of {target} is shorter than its size says");
                }

                position += copied;
                Liveness.NoteProgress();
            }
        }

        if (RandomAccess.GetLength(copy) != size)
        {
            Libc.Check(Libc.Truncate(copy, size), "copy to", target);
        }
    }

    /// <summary>
    /// Tries copy_file_range, which makes a reflink where it can but works only within one file system, and then
    /// sendfile.
    /// </summary>
    /// <returns>The number of bytes copied, or -1 after an error.</returns>
    private static long CopyRange(SafeFileHandle original, SafeFileHandle copy, long position, long length)
    {
        var from = position;
        var to = position;
        var copied = Libc.CopyRange(original, ref from, copy, ref to, length, flags: 0);
        if (copied > 0)
        {
            return copied;
        }

        if (Libc.Seek(copy, position, FromStart) < 0)
        {
            return -1;
        }

        return Libc.Send(copy, original, ref position, length);
    }
}
