using VBackup.Core.Files;

namespace VBackup.Core.Contracts.Snapshots;

/// <summary>A source of which a snapshot is wanted, and the places in which that snapshot may lie.</summary>
public abstract class SnapshotRequest
{
    private protected SnapshotRequest()
    {
    }

    public abstract SourceView Source { get; }

    /// <summary>
    /// Says whether the backup leaves out a path within the source. It is null if nothing is left out.
    /// </summary>
    public abstract Func<RawPath, bool>? IsExcluded { get; }

    /// <summary>The mount that holds the source's directory.</summary>
    public abstract SourceMount Mount { get; }

    /// <summary>The mounts within the source, outer ones first. A copy has to include them.</summary>
    public abstract IReadOnlyList<SourceMount> InnerMounts { get; }

    /// <summary>A name that is unique to this job and source, and does not change between runs.</summary>
    public abstract string Tag { get; }

    /// <summary>Makes an offer with a private folder in <c>save_dir</c>, or says why there is no such folder.</summary>
    /// <param name="offer">Makes the offer from the path of the folder, which does not exist yet.</param>
    public abstract CopyOffer InSaveDirectory(Func<string, CopyOffer> offer);

    /// <summary>
    /// Makes an offer with a private folder on the source's file system, or says why there is no such folder.
    /// </summary>
    /// <param name="offer">Makes the offer from the path of the folder, which does not exist yet.</param>
    public abstract CopyOffer OnSameFileSystem(Func<string, CopyOffer> offer);

    /// <summary>Whether this process has the right to mount file systems.</summary>
    public abstract Task<bool> MayMountAsync(CancellationToken cancel);

    /// <summary>
    /// Returns the refusal of a module that cannot include inner mounts, or null if the source has none.
    /// </summary>
    public CopyOffer? RefuseInnerMounts() =>
        InnerMounts is [var inner, ..]
            ? CopyOffer.None($"a snapshot would miss what is mounted at {inner.Path}")
            : null;
}
