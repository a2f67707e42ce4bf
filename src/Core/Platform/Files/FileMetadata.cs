using VBackup.Core.Files;

namespace VBackup.Core.Platform.Files;

/// <summary>An entry's owner, mode and modification time.</summary>
internal sealed record FileMetadata(FileStatus Status)
{
    /// <summary>The extended attributes, which include ACLs. Null if they are not known.</summary>
    public Dictionary<RawPath, byte[]>? Attributes { get; init; }
}
