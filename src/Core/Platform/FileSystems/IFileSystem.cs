using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.FileSystems;

/// <summary>Users' files, on the host or in a volume behind a helper container. Symlinks are never followed.</summary>
internal interface IFileSystem
{
    /// <summary>The status of the entry at a path, or null when nothing is there.</summary>
    FileStatus? Status(RawPath path);

    /// <summary>The names in one directory. The list is empty if the directory is gone.</summary>
    List<RawPath> Names(RawPath directory);

    /// <summary>
    /// Yields every entry below the root, with a relative path, parents first. A skipped folder is not entered.
    /// </summary>
    IEnumerable<(RawPath Path, FileStatus Status)> Walk(
        RawPath root, Func<RawPath, bool> skip, bool skipsUnreadable = false);

    /// <summary>
    /// Visits the entries of <see cref="Walk"/> in any order, perhaps on several threads, until the visitor returns
    /// false.
    /// </summary>
    void Visit(RawPath root, Func<RawPath, bool> skip, bool skipsUnreadable, Func<RawPath, FileStatus, bool> visitor) =>
        _ = Walk(root, skip, skipsUnreadable).All(entry => visitor(entry.Path, entry.Status));

    RawPath ReadLink(RawPath path);

    Task ReadAsync(RawPath file, Pump read, CancellationToken cancel);

    /// <summary>Reads up to <paramref name="count"/> bytes from the start of a file.</summary>
    byte[] ReadStart(RawPath file, int count);

    FileMetadata ReadMetadata(RawPath path);

    /// <summary>The extended attributes, which include ACLs. Null where they cannot be read.</summary>
    Dictionary<RawPath, byte[]>? ReadAttributes(RawPath path);

    /// <summary>Creates a private directory, and its missing parents as private directories too.</summary>
    void CreateDirectory(RawPath path);

    void CreateLink(RawPath path, RawPath target);

    void CreateHardLink(RawPath path, RawPath existing);

    /// <summary>Creates a private file where there is none.</summary>
    Task WriteAsync(RawPath file, Pump write, CancellationToken cancel);

    void Apply(FileMetadata metadata, RawPath path);

    void Move(RawPath from, RawPath to);

    /// <summary>
    /// The mount points at or below a directory, as relative paths. The empty path stands for the directory itself.
    /// </summary>
    List<RawPath> MountPoints(RawPath directory);

    /// <summary>
    /// Deletes a file or a whole tree. Throws, and deletes nothing, if anything is mounted in the tree.
    /// </summary>
    void Delete(RawPath path);

    /// <summary>Makes all changes to the file system around this path durable.</summary>
    void Flush(RawPath path);
}
