using System.Text;
using VBackup.Core.Files;

namespace VBackup.Core.Platform.Files;

/// <summary>
/// Walks and changes trees of users' files, whatever bytes their names hold. Symlinks are never followed.
/// </summary>
internal static class FileTree
{
    private const uint OwnerMayDoAll = 0b111_000_000;

    /// <summary>Yields every entry below the root, with a relative path. A skipped folder is not entered.</summary>
    /// <param name="skipsUnreadable">
    /// For scans of the sources, which leave it to the backup tool to report unreadable entries.
    /// </param>
    public static IEnumerable<(RawPath Path, FileStatus Status)> Walk(
        RawPath root, Func<RawPath, bool> skip, bool skipsUnreadable = false)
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

    /// <summary>Visits the entries of <see cref="Walk"/> on all cores, until the visitor returns false.</summary>
    public static void Visit(
        RawPath root, Func<RawPath, bool> skip, bool skipsUnreadable, Func<RawPath, FileStatus, bool> visitor)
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

    /// <summary>The names in one directory. The list is empty if the directory is gone.</summary>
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
            Liveness.NoteProgress();
            return;
        }

        if (Libc.LastError != Libc.AccessDenied)
        {
            throw Libc.Failure("move", from);
        }

        // For anyone but root, a rename needs write access to both parents and to a moved directory itself.
        var oldParentMode = Unlock(from.Parent());
        var newParentMode = Unlock(to.Parent());
        var ownMode = Unlock(from);
        var failure = Libc.Rename(from.ToNative(), to.ToNative()) == 0 ? null : Libc.Failure("move", from);
        Relock(failure is null ? to : from, ownMode);
        Relock(to.Parent(), newParentMode);
        Relock(from.Parent(), oldParentMode);
        if (failure is not null)
        {
            throw failure;
        }
    }

    /// <summary>
    /// Deletes a file or a whole tree. Throws, and deletes nothing, if anything is mounted in the tree.
    /// </summary>
    internal static void Delete(RawPath path)
    {
        if (FileStatus.Of(path) is not { } status)
        {
            return;
        }

        if (!status.IsDirectory)
        {
            Remove(path);
            return;
        }

        if (MountPoints(path) is [var mounted, ..])
        {
            throw MountPoint.StillMounted(path / mounted);
        }

        DeleteDirectory(path);
    }

    /// <summary>
    /// The mount points at or below a directory, as relative paths. The empty path stands for the directory itself.
    /// </summary>
    internal static List<RawPath> MountPoints(RawPath directory)
    {
        // Device numbers would not do: a bind mount of a folder on the same file system has the same number.
        var table = File.ReadAllText(MountPoint.TableFile, Encoding.Latin1);
        return MountPoint.PathsIn(table, Paths.Resolve(directory) ?? directory);
    }

    /// <summary>Uses no recursion, because a tree may be deeper than the stack allows.</summary>
    private static void DeleteDirectory(RawPath root)
    {
        Unlock(root);
        var folders = new Stack<RawPath>([root]);
        foreach (var (path, status) in Walk(root, _ => false))
        {
            if (status.IsDirectory)
            {
                Unlock(root / path);
                folders.Push(root / path);
            }
            else
            {
                Remove(root / path);
            }
        }

        while (folders.TryPop(out var folder))
        {
            Remove(folder);
        }
    }

    private static void Remove(RawPath path)
    {
        Libc.Check(Libc.Remove(path.ToNative()), "delete", path);
        Liveness.NoteProgress();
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

    /// <summary>
    /// Gives the owner full access to a directory. Returns the mode to put back, or null if nothing was changed.
    /// </summary>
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
