using VBackup.Core.Contracts;

namespace VBackup.Core.Repositories;

/// <summary>One job's snapshots in the repository of a deduplicating tool, for one step.</summary>
public interface IRepository
{
    /// <summary>The good snapshots, newest first; null if there is no repository.</summary>
    Task<IReadOnlyList<RestorePoint>?> ListAsync(CancellationToken cancel);

    Task InitAsync(CancellationToken cancel);

    /// <summary>
    /// Stores the sources as a snapshot. An incomplete snapshot makes the call throw, and is never listed.
    /// </summary>
    Task<BackupSummary> AddAsync(CancellationToken cancel);

    /// <summary>Makes the added snapshot count. If the call throws, the snapshot is never listed.</summary>
    /// <param name="check">
    /// Whether to make sure first that the repository holds all data that the snapshot refers to.
    /// </param>
    /// <returns>The snapshot's id from now on.</returns>
    Task<string> ConfirmAsync(string id, bool check, CancellationToken cancel);

    /// <summary>
    /// Removes the snapshot that <see cref="AddAsync"/> has stored, so that no other machine lists it either.
    /// <see cref="AddAsync"/> may have been cancelled, with or without a snapshot.
    /// <see cref="ConfirmAsync"/> is never called afterwards.
    /// </summary>
    Task DiscardAddedAsync(CancellationToken cancel) => Task.CompletedTask;

    /// <summary>Removes what is no longer kept, frees its space, and says how many snapshots went.</summary>
    Task<int> PruneAsync(CancellationToken cancel);

    Task ExtractAsync(RestorePoint point, Extraction extraction, CancellationToken cancel);

    /// <summary>Reads all data back, and throws if any is damaged.</summary>
    Task VerifyAsync(CancellationToken cancel);

    /// <summary>
    /// Reads one snapshot of a damaged repository, to tell whether it would still restore. A snapshot counts as damaged
    /// if this returns false or throws a <see cref="BackupException"/>.
    /// </summary>
    Task<bool> ReadsBackAsync(RestorePoint point, CancellationToken cancel) => Task.FromResult(false);

    /// <summary>
    /// The regular files in a snapshot, for the guards to compare with the sources. Null if the tool cannot list them.
    /// </summary>
    Task<IReadOnlyList<StoredFile>?> ListFilesAsync(RestorePoint point, CancellationToken cancel) =>
        Task.FromResult<IReadOnlyList<StoredFile>?>(null);

    /// <summary>
    /// Whether a snapshot from the last listing was added with <see cref="RepositoryUse.IsSuspect"/>.
    /// </summary>
    Task<bool> IsSuspectAsync(RestorePoint point, CancellationToken cancel) => Task.FromResult(false);
}

/// <summary>What a repository is opened for.</summary>
/// <param name="Sources">
/// The sources to store. For reading, the sources are as the config names them, and may not exist.
/// </param>
/// <param name="StateDirectory">The folder for the tool's caches.</param>
/// <param name="Writes">
/// If false, the repository has to work beside a running backup, and leave the state directory alone.
/// </param>
public sealed record RepositoryUse(string Job, IReadOnlyList<SourceView> Sources, string StateDirectory, bool Writes)
{
    /// <summary>
    /// Whether 2.x would have run the host's tools, which saw other paths than those in its containers.
    /// </summary>
    public bool Bare { get; init; }

    /// <summary>The most to send, in bytes a second.</summary>
    public long? BandwidthLimit { get; init; }

    /// <summary>
    /// Whether a guard suspects the sources. The new snapshot is then marked, so that restores on any machine skip it.
    /// </summary>
    public bool IsSuspect { get; init; }
}

/// <summary>
/// A repository in which a snapshot's source names take a query of their own, and so are in no listing.
/// </summary>
internal interface ISourceNaming
{
    /// <summary>Null for a snapshot that has no record of its source names.</summary>
    Task<IReadOnlyList<string>?> SourceNamesAsync(RestorePoint point, CancellationToken cancel);
}
