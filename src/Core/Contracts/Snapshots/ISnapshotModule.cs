namespace VBackup.Core.Contracts.Snapshots;

/// <summary>Takes snapshots on one kind of file system. Every module is asked in turn, built-in ones first.</summary>
/// <remarks>
/// After a crash, a new process calls the methods that remove. They must accept what is gone or was never made.
/// </remarks>
public interface ISnapshotModule
{
    /// <summary>
    /// Offers a copy of the source, or says why there is none. It changes nothing, because a dry run calls it too.
    /// </summary>
    /// <returns>Null if the source is not on this module's file system.</returns>
    Task<CopyOffer?> OfferAsync(SnapshotRequest request, StepContext step, CancellationToken cancel);

    /// <summary>
    /// Removes from a copy's folder what cannot be deleted like a file. It is called for the folders of all modules,
    /// after all mounts in the folder are unmounted.
    /// </summary>
    Task ClearFolderAsync(string folder, StepContext step) => Task.CompletedTask;

    /// <summary>Removes one of <see cref="SourceCopy.Snapshots"/>, after the copy's folder is gone.</summary>
    Task RemoveAsync(string name, StepContext step) => Task.CompletedTask;
}
