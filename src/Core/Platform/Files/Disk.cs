using System.Text;
using Microsoft.Win32.SafeHandles;
using VBackup.Core.Files;

namespace VBackup.Core.Platform.Files;

/// <summary>
/// Writes vbackup's own files so that they are private from their first byte and survive a power cut.
/// </summary>
internal static class Disk
{
    public const UnixFileMode PrivateFile = UnixFileMode.UserRead | UnixFileMode.UserWrite;
    public const UnixFileMode PrivateDirectory = PrivateFile | UnixFileMode.UserExecute;

    private const int NotSupported = 22;
    private const uint StartWriting = 2;

    /// <summary>
    /// Creates a private directory. Missing parents become private too, where .NET would leave them open.
    /// </summary>
    public static string CreatePrivateDirectory(string path)
    {
        // A request to create a folder waits for a frozen disk, even if the folder exists.
        if (Directory.Exists(path))
        {
            return Path.GetFullPath(path);
        }

        if (Path.GetDirectoryName(path) is { Length: > 0 } parent)
        {
            CreatePrivateDirectory(parent);
        }

        return Directory.CreateDirectory(path, PrivateDirectory).FullName;
    }

    /// <summary>
    /// Always creates a new file, because a leftover of that name may have another mode, or be a symlink.
    /// </summary>
    public static FileStream CreatePrivateFile(string path)
    {
        File.Delete(path);
        return new(
            path,
            new FileStreamOptions
            {
                Mode = FileMode.CreateNew,
                Access = FileAccess.Write,
                UnixCreateMode = PrivateFile,
                BufferSize = 0,
            });
    }

    /// <summary>
    /// Readers see the old content or the new, never a part.
    /// Without <paramref name="durable"/> a power cut may lose the write.
    /// </summary>
    public static void WriteAtomically(string path, ReadOnlySpan<byte> content, bool durable = true)
    {
        var directory = CreatePrivateDirectory(Path.GetDirectoryName(path)!);
        var temporary = path + ".tmp";
        try
        {
            using (var file = CreatePrivateFile(temporary))
            {
                file.Write(content);
                file.Flush(durable);
            }

            File.Move(temporary, path, overwrite: true);
        }
        finally
        {
            File.Delete(temporary);
        }

        if (durable)
        {
            Flush(directory);
        }
    }

    /// <summary>Writes a file that appears only when it is whole, and that never replaces another.</summary>
    /// <returns>False if something of that name already exists.</returns>
    public static bool TryWriteNew(string path, string text)
    {
        var temporary = Path.Join(Path.GetDirectoryName(path), $".{Path.GetRandomFileName()}");
        try
        {
            WriteAtomically(temporary, Encoding.UTF8.GetBytes(text));
            File.Move(temporary, path, overwrite: false);
            return true;
        }
        catch (IOException) when (FileStatus.Of(RawPath.From(path)) is not null)
        {
            return false;
        }
        finally
        {
            FileTree.Delete(temporary);
        }
    }

    /// <summary>Gives a file a second name, or copies the file where the file system has no hard links.</summary>
    public static void LinkOrCopy(string existing, string created)
    {
        if (Libc.Link(RawPath.From(existing).ToNative(), RawPath.From(created).ToNative()) != 0)
        {
            using var following = Liveness.Follow(() => new FileInfo(created).Length);
            File.Copy(existing, created);
            Flush(created);
        }
    }

    /// <summary>Makes a file's content, or a directory's list of names, durable.</summary>
    public static void Flush(string path) => Flush(path, Libc.Flush);

    /// <summary>Drops a flushed file from the page cache, so that the next read of it comes from the disk.</summary>
    internal static void DropFromCache(string path)
    {
        const int NotNeeded = 4;
        using var handle = OpenHandle(RawPath.From(path));

        // A file system without a page cache refuses the advice, and has nothing to drop.
        _ = Libc.Advise(handle, offset: 0, length: 0, NotNeeded);
    }

    /// <summary>
    /// Lets the kernel begin to write a range, without waiting. Only a flush tells whether the write has succeeded.
    /// </summary>
    internal static void StartFlush(SafeFileHandle file, long offset, long length) =>
        _ = Libc.FlushRange(file, offset, length, StartWriting);

    internal static void FlushFileSystem(string path) => Flush(path, Libc.FlushFileSystem);

    /// <summary>The flush itself cannot be interrupted, but the wait for it can.</summary>
    internal static Task FlushFileSystemAsync(string path, CancellationToken cancel) =>
        Task.Run(() => FlushFileSystem(path), cancel).WaitAsync(cancel);

    /// <summary>
    /// Counts a flush as progress while the kernel's backlog of writes reaches new lows.
    /// A slow disk may need a long time for that backlog.
    /// </summary>
    internal static IDisposable? FollowWriteback()
    {
        var lowest = long.MaxValue;
        return Liveness.Follow(() => lowest = Math.Min(lowest, BacklogInMegabytes()));

        static long BacklogInMegabytes() => File.ReadLines("/proc/meminfo")
            .Select(line => line.Split(' ', StringSplitOptions.RemoveEmptyEntries))
            .Where(fields => fields[0] is "Dirty:" or "Writeback:")
            .Sum(fields => long.Parse(fields[1])) / 1024;
    }

    /// <summary>Opens a file, by default for reading. A file that the call creates is private.</summary>
    internal static SafeFileHandle OpenHandle(RawPath path, int flags = 0)
    {
        var descriptor = Libc.Open(path.ToNative(), flags | Libc.CloseOnExec, (uint)PrivateFile);
        Libc.Check(descriptor, "open", path);
        return new SafeFileHandle(descriptor, ownsHandle: true);
    }

    private static void Flush(string path, Func<SafeFileHandle, int> flush)
    {
        using var handle = OpenHandle(RawPath.From(path));
        using var following = FollowWriteback();

        // Some network file systems cannot flush a directory at all.
        if (flush(handle) != 0 && Libc.LastError != NotSupported)
        {
            throw Libc.Failure("flush", path);
        }
    }
}
