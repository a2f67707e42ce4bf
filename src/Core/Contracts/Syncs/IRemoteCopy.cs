namespace VBackup.Core.Contracts;

/// <summary>What a sync keeps at its destination, opened for reading.</summary>
public interface IRemoteCopy : IAsyncDisposable
{
    /// <summary>
    /// The versions that can be fetched, newest first. Empty if there is no copy. A mirror has one version.
    /// </summary>
    Task<IReadOnlyList<RestorePoint>> ListAsync(CancellationToken cancel);

    /// <summary>Downloads into an empty directory, and throws unless all arrived intact.</summary>
    Task FetchAsync(RestorePoint version, Extraction extraction, CancellationToken cancel);

    /// <summary>Reports each damage with <see cref="StepContext.Fail"/>, or throws.</summary>
    /// <returns>What was checked, in words.</returns>
    Task<string> VerifyAsync(CancellationToken cancel);

    /// <summary>
    /// The job's files in a version, at any depth and without folders. Null if the module cannot list them.
    /// vbackup adopts the backups at a destination that it has no record of
    /// only after comparing this list with the job's data.
    /// </summary>
    /// <param name="version">The version to list. Null for a mirror, which has only one version.</param>
    Task<IReadOnlyList<StoredFile>?> ListFilesAsync(RestorePoint? version, CancellationToken cancel) =>
        Task.FromResult<IReadOnlyList<StoredFile>?>(null);

    /// <summary>Whether a version was sent with <see cref="SyncRequest.IsSuspect"/>.</summary>
    Task<bool> IsSuspectAsync(RestorePoint version, CancellationToken cancel) => Task.FromResult(false);

    /// <summary>Reads one version of a damaged copy. False if it is damaged, or if the module cannot tell.</summary>
    internal Task<bool> ReadsBackAsync(RestorePoint version, CancellationToken cancel) => Task.FromResult(false);
}

/// <summary>
/// A copy with one state, in which single files can be found. One archive can then be fetched without the rest.
/// </summary>
public interface IMirrorCopy : IRemoteCopy
{
    /// <summary>The files and folders at the top of the copy.</summary>
    Task<IReadOnlyList<StoredFile>> ListTopAsync(CancellationToken cancel);
}
