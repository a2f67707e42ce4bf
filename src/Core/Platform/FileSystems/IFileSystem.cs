using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.FileSystems;

/// <summary>Users' files, on the host or in a volume behind a helper container. Symlinks are never followed.</summary>
internal interface IFileSystem
{
    /// <summary>Null when nothing is there.</summary>
    FileStatus? Status(RawPath path);

    /// <summary>The names in one directory; none if it is gone.</summary>
    List<RawPath> Names(RawPath directory);

    /// <summary>Every entry below the root, relative to it, parents first. An entry that is skipped is not entered either.</summary>
    IEnumerable<(RawPath Path, FileStatus Status)> Walk(RawPath root, Func<RawPath, bool> skip, bool skipsUnreadable = false);

    /// <summary>The same entries in any order, perhaps on several threads, until the visitor returns false.</summary>
    void Visit(RawPath root, Func<RawPath, bool> skip, bool skipsUnreadable, Func<RawPath, FileStatus, bool> visitor) =>
        _ = Walk(root, skip, skipsUnreadable).All(entry => visitor(entry.Path, entry.Status));

    RawPath ReadLink(RawPath path);

    Task ReadAsync(RawPath file, Pump read, CancellationToken cancel);

    /// <summary>A file's first bytes, up to this many.</summary>
    byte[] ReadStart(RawPath file, int count);

    FileMetadata ReadMetadata(RawPath path);

    /// <summary>With its parents, each private.</summary>
    void CreateDirectory(RawPath path);

    void CreateLink(RawPath path, RawPath target);

    /// <summary>Creates a private file where there is none.</summary>
    Task WriteAsync(RawPath file, Pump write, CancellationToken cancel);

    void Apply(FileMetadata metadata, RawPath path);

    void Move(RawPath from, RawPath to);

    /// <summary>The mount points at or below a directory, relative to it. The empty path means that it is one itself.</summary>
    List<RawPath> MountPoints(RawPath directory);

    /// <summary>Deletes a file or a whole tree. If anything is mounted in the tree, it throws and deletes nothing.</summary>
    void Delete(RawPath path);

    /// <summary>Makes all changes to the file system around this path durable.</summary>
    void Flush(RawPath path);
}
