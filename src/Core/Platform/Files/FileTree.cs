using System.Text;
using VBackup.Core.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Core.Platform.Files;

/// <summary>Walks and changes trees of users' files, whatever bytes their names hold. Symlinks are never followed.</summary>
internal static class FileTree
{
    private const uint OwnerMayDoAll = 0b111_000_000;

    /// <summary>Every entry below the root, relative to it. An entry that is skipped is not entered either.</summary>
    /// <param name="skipsUnreadable">For surveys, which leave it to the tool to say what it cannot read.</param>
    public static IEnumerable<(RawPath Path, FileStatus Status)> Walk(RawPath root, Func<RawPath, bool> skip, bool skipsUnreadable = false)
    {
        var pending = new Stack<RawPath>([RawPath.Empty]);
        while (pending.TryPop(out var directory))
        {
            foreach (var entry in Entries(root, directory, skip, skipsUnreadable))
            {
                yield return entry;
                if (entry.Status.IsDirectory)
                {
                    pending.Push(entry.Path);
                }
            }
        }
    }

    /// <inheritdoc cref="IFileSystem.Visit"/>
    public static void Visit(RawPath root, Func<RawPath, bool> skip, bool skipsUnreadable, Func<RawPath, FileStatus, bool> visitor)
    {
        var hasEnded = false;
        ParallelWalk.Run("", directory => hasEnded ? [] : VisitOne(new RawPath(directory)), CancellationToken.None);

        List<string> VisitOne(RawPath directory)
        {
            var folders = new List<string>();
            foreach (var (path, status) in Entries(root, directory, skip, skipsUnreadable))
            {
                if (hasEnded || !visitor(path, status))
                {
                    hasEnded = true;
                    break;
                }

                if (status.IsDirectory)
                {
                    folders.Add(path.Bytes);
                }
            }

            return folders;
        }
    }

    /// <summary>The names in one directory; none if it is gone.</summary>
    public static List<RawPath> Names(RawPath directory)
    {
        using var folder = OpenFolder.At(directory);
        return folder?.Names() ?? [];
    }

    public static void Delete(string path) => Delete(RawPath.From(path));

    internal static void CreateDirectory(RawPath path)
    {
        if (FileStatus.Of(path) is null)
        {
            CreateDirectory(path.Parent());
            Libc.Check(Libc.MakeDirectory(path.ToNative(), OwnerMayDoAll), "create", path);
        }
    }

    internal static void Move(RawPath from, RawPath to)
    {
        if (Libc.Rename(from.ToNative(), to.ToNative()) == 0)
        {
            return;
        }

        if (Libc.LastError != Libc.AccessDenied)
        {
            throw Libc.Failure("move", from);
        }

        // For anyone but root, a rename needs write access to both parents and to a moved directory itself.
        var (oldParent, newParent, own) = (Unlock(from.Parent()), Unlock(to.Parent()), Unlock(from));
        var failure = Libc.Rename(from.ToNative(), to.ToNative()) == 0 ? null : Libc.Failure("move", from);
        Relock(failure is null ? to : from, own);
        Relock(to.Parent(), newParent);
        Relock(from.Parent(), oldParent);
        if (failure is not null)
        {
            throw failure;
        }
    }

    /// <inheritdoc cref="IFileSystem.Delete"/>
    internal static void Delete(RawPath path)
    {
        if (FileStatus.Of(path) is { IsDirectory: true } && MountPoints(path) is [var mounted, ..])
        {
            throw MountPoint.StillMounted(path / mounted);
        }

        DeleteRecursively(path);
    }

    /// <inheritdoc cref="IFileSystem.MountPoints"/>
    internal static List<RawPath> MountPoints(RawPath directory)
    {
        // Device numbers would not do: a bind mount of a folder on the same file system has the same number.
        var table = File.ReadAllText(MountPoint.TableFile, Encoding.Latin1);
        return MountPoint.PathsIn(table, Paths.Resolve(directory) ?? directory);
    }

    private static void DeleteRecursively(RawPath path)
    {
        if (FileStatus.Of(path) is not { } status)
        {
            return;
        }

        if (status.IsDirectory)
        {
            Unlock(path);
            Names(path).ForEach(name => DeleteRecursively(path / name));
        }

        Libc.Check(Libc.Remove(path.ToNative()), "delete", path);
    }

    private static IEnumerable<(RawPath Path, FileStatus Status)> Entries(
        RawPath root, RawPath directory, Func<RawPath, bool> skip, bool skipsUnreadable)
    {
        var mayFail = skipsUnreadable && !directory.IsEmpty;
        using var folder = Read(OpenFolder.At, root / directory, mayFail);
        var statusOf = (RawPath name) => folder!.StatusOf(name);
        foreach (var name in Read(_ => folder?.Names(), directory, mayFail) ?? [])
        {
            var path = directory / name;
            if (!skip(path) && Read(statusOf, name, skipsUnreadable) is { } status)
            {
                yield return (path, status);
            }
        }

        static T? Read<T>(Func<RawPath, T> read, RawPath path, bool mayFail)
        {
            try
            {
                return read(path);
            }
            catch (IOException) when (mayFail)
            {
                return default;
            }
        }
    }

    /// <summary>Opens a directory to its owner, and returns the mode to put back if that changed anything.</summary>
    private static uint? Unlock(RawPath path) =>
        FileStatus.Of(path) is { IsDirectory: true, Permissions: var mode } && (mode & OwnerMayDoAll) != OwnerMayDoAll
        && Libc.ChangeMode(path.ToNative(), mode | OwnerMayDoAll) == 0
            ? mode
            : null;

    private static void Relock(RawPath path, uint? mode)
    {
        if (mode is not null)
        {
            Libc.Check(Libc.ChangeMode(path.ToNative(), mode.Value), "set the mode of", path);
        }
    }
}
