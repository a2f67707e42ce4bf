using VBackup.Core.Contracts.Syncs;
using VBackup.Core.Repositories;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Tells what an opened remote copy can do beyond <see cref="IRemoteCopy"/>.</summary>
internal static class RemoteCopies
{
    /// <summary>Null for a copy with versions, in which single files cannot be found.</summary>
    public static IMirrorCopy? AsMirror(this IRemoteCopy copy) => copy as IMirrorCopy;

    /// <summary>Null for a copy from which a repository has to be fetched whole.</summary>
    public static IReadableMirror? AsReadableMirror(this IRemoteCopy copy) => copy as IReadableMirror;

    /// <summary>Null for a copy without vbackup's own index, which holds the files' checksums.</summary>
    public static MirrorCopy? AsIndexedMirror(this IRemoteCopy copy) => copy as MirrorCopy;

    /// <summary>Null for a copy to which nothing can be written without making a new version.</summary>
    public static IWriteTrial? AsWriteTrial(this IRemoteCopy copy) => copy as IWriteTrial;

    /// <summary>Null for a copy's repository whose listing already has the names of the sources.</summary>
    public static ISourceNaming? AsSourceNaming(this IRepository repository) => repository as ISourceNaming;
}
