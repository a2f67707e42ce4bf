namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Tells what an opened remote copy can do beyond <see cref="IRemoteCopy"/>.</summary>
internal static class RemoteCopies
{
    /// <summary>Null for a copy with versions, in which single files cannot be found.</summary>
    public static IMirrorCopy? AsMirror(this IRemoteCopy copy) => copy as IMirrorCopy;

    /// <summary>Null for a copy without vbackup's own index, which holds the files' checksums.</summary>
    public static MirrorCopy? AsIndexedMirror(this IRemoteCopy copy) => copy as MirrorCopy;
}
