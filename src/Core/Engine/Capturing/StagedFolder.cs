using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Capturing;

/// <summary>The record of what has been copied into one folder of a stage.</summary>
/// <param name="path">Relative to the source, and to the stage.</param>
internal sealed class StagedFolder(RawPath path)
{
    public RawPath Path => path;

    /// <summary>
    /// The original folder's metadata, as the latest pass found it. Only the last pass reads the extended attributes.
    /// </summary>
    public FileMetadata? Metadata { get; set; }

    /// <summary>The subfolders, by name.</summary>
    public Dictionary<RawPath, StagedFolder> Folders { get; set; } = [];

    /// <summary>The entries that are not folders.</summary>
    public FileVersion[] Files { get; set; } = [];

    /// <summary>Drops the lists of entries, to free their memory before the archive is written.</summary>
    public void ClearEntries()
    {
        Folders = [];
        Files = [];
    }
}

/// <summary>One version of one file, in few bytes, as there may be millions.</summary>
/// <param name="Rest">A hash of the name, and of all else that would betray a change.</param>
internal readonly record struct FileVersion(ulong Inode, long Changed, int Rest)
{
    public static FileVersion Of(RawPath name, FileStatus status) => new(
        status.Inode,
        status.Changed.UtcTicks,
        HashCode.Combine(name.Bytes, status.Device, status.Size, status.ModifiedSeconds, status.ModifiedNanoseconds));
}
