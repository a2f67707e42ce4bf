using Microsoft.Win32.SafeHandles;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Core.Engine.Capturing;

/// <summary>Copies one entry with all that tar would store of it, or throws: nothing may get lost on the way unnoticed.</summary>
internal static class EntryCopy
{
    private const int FromStart = 0, NextData = 3, NextHole = 4;
    private const int NoMoreData = 6;
    private const nuint Clone = 0x40049409;

    // Between two of these, a cancellation is noticed.
    private const long ChunkSize = 16 * 1024 * 1024;

    /// <summary>Whether copies within this folder's file system share their blocks. The trial files never get a name.</summary>
    public static bool HasReflinks(string folder)
    {
        using var original = Unnamed();
        using var copy = Unnamed();
        return !original.IsInvalid && !copy.IsInvalid && Libc.Control(copy, Clone, original.DangerousGetHandle()) == 0;

        SafeFileHandle Unnamed() =>
            new(Libc.Open(RawPath.From(folder).ToNative(), Libc.UnnamedFile | Libc.CloseOnExec, (uint)Disk.PrivateFile), ownsHandle: true);
    }

    /// <returns>False if the entry was no longer as <paramref name="status"/> says by the end. The copy may then be missing.</returns>
    public static bool Copy(OpenFolder folder, RawPath name, FileStatus status, RawPath target, CancellationToken cancel)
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

        bool IsUnchanged() => folder.StatusOf(name) is { } now && now.IsSameEntry(status) && now.Changed == status.Changed;
    }

    public static void Apply(FileMetadata metadata, RawPath target)
    {
        // In this order, as a new owner clears capabilities and setuid.
        var (wanted, native) = (metadata.Status, target.ToNative());
        Libc.Check(Libc.ChangeOwner(native, wanted.User, wanted.Group), "set the owner of", target);
        ExtendedAttributes.Add(target, metadata.Attributes!);
        Libc.Check(wanted.IsLink ? 0 : Libc.ChangeMode(native, wanted.Permissions), "set the mode of", target);
        HostFileSystem.SetTime(target, wanted);
        if (FileStatus.Of(target) is not { } made || Kept(made) != Kept(wanted))
        {
            throw new IOException($"the file system of {target} does not keep its owner, mode or time");
        }

        static (uint, uint, uint, long, uint) Kept(FileStatus status) =>
            (status.IsLink ? 0 : status.Mode, status.User, status.Group, status.ModifiedSeconds, status.ModifiedNanoseconds);
    }

    /// <summary>Holes stay holes. A search for data also waits for a write that is under way, whose change time is long set.</summary>
    private static void CopyContent(SafeFileHandle original, SafeFileHandle copy, long size, RawPath target, CancellationToken cancel)
    {
        for (var end = 0L; end < size;)
        {
            var position = Libc.Seek(original, end, NextData);
            if (position < 0 && Libc.LastError == NoMoreData)
            {
                break;
            }

            Libc.Check(position, "copy to", target);
            for (end = Math.Min(size, Math.Max(Libc.Seek(original, position, NextHole), position + 1)); position < end;)
            {
                cancel.ThrowIfCancellationRequested();
                var copied = CopyRange(original, copy, position, Math.Min(ChunkSize, end - position));
                Libc.Check(copied, "copy to", target);
                position += copied > 0 ? copied : throw new IOException($"the original of {target} is shorter than its size says");
            }
        }

        Libc.Check(RandomAccess.GetLength(copy) == size ? 0 : Libc.Truncate(copy, size), "copy to", target);
    }

    /// <summary>The first call makes a reflink where it can, but works only within one file system.</summary>
    private static long CopyRange(SafeFileHandle original, SafeFileHandle copy, long position, long length)
    {
        var (from, to) = (position, position);
        return Libc.CopyRange(original, ref from, copy, ref to, length, flags: 0) is > 0 and var copied ? copied
            : Libc.Seek(copy, position, FromStart) < 0 ? -1
            : Libc.Send(copy, original, ref position, length);
    }
}
