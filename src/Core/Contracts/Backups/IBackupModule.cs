namespace VBackup.Core.Contracts;

/// <summary>Turns sources into restore points in the job's store, and back.</summary>
public interface IBackupModule
{
    /// <summary>Says what a backup would do. It changes nothing, and needs no secret.</summary>
    Outline Describe(BackupRequest request);

    /// <summary>
    /// Reads the sources. Containers stay stopped or paused until this returns, so all work that can wait belongs in
    /// the commit.
    /// </summary>
    Task<IPendingBackup> CaptureAsync(BackupRequest request, StepContext step, CancellationToken cancel);

    /// <summary>This job's restore points, newest first. It may run while another process makes a backup.</summary>
    Task<IReadOnlyList<RestorePoint>> ListAsync(Store store, StepContext step, CancellationToken cancel);

    /// <summary>Unpacks a restore point into empty directories, and throws unless it was intact.</summary>
    Task ExtractAsync(
        Store store, RestorePoint point, IReadOnlyList<Extraction> extractions, StepContext step,
        CancellationToken cancel);
}

/// <summary>
/// A backup that is written but not yet committed. If it is disposed before the commit, it never becomes a restore
/// point.
/// </summary>
public interface IPendingBackup : IDisposable
{
    /// <summary>
    /// Reads the backup back ahead of the commit. A module without this phase verifies within the commit.
    /// </summary>
    internal Task VerifyAsync(CancellationToken cancel) => Task.CompletedTask;

    /// <summary>Verifies the backup and makes it durable under its final name.</summary>
    Task<BackupSummary> CommitAsync(CancellationToken cancel);

    /// <summary>
    /// Removes the backups that retention no longer keeps, and returns their number. Called only after the commit.
    /// </summary>
    Task<int> PruneAsync(CancellationToken cancel);
}

/// <summary>A backup module that can read its restore points back.</summary>
public interface IVerifiableBackup
{
    /// <summary>Reports each damage with <see cref="StepContext.Fail"/>, or throws.</summary>
    /// <returns>What was checked, in words.</returns>
    Task<string> VerifyAsync(Store store, StepContext step, CancellationToken cancel);
}

/// <summary>
/// A backup module whose restore points are separate files, so that one can be fetched from a remote store without the
/// rest. The module lists its restore points without any secret.
/// </summary>
public interface IFileBasedBackup
{
    /// <summary>
    /// The restore points among a listing of files.
    /// Of <paramref name="store"/>, only the metadata folder need be present.
    /// </summary>
    IReadOnlyList<RestorePoint> Recognize(Store store, IEnumerable<StoredFile> files);

    /// <summary>
    /// Finds the files that have changed since their commit. Only files whose size or time suggests a change are read.
    /// </summary>
    Task<IReadOnlyList<string>> FindAlteredAsync(Store store, CancellationToken cancel);
}

/// <summary>
/// A backup module that can prune around <see cref="BackupRequest.Pinned"/>. Other modules do not prune at all while a
/// backup is pinned.
/// </summary>
internal interface ISupportsPinning;

/// <summary>
/// A backup module that would go on writing after its key has changed, although the new key opens no earlier backup.
/// </summary>
internal interface IKeyChecking
{
    /// <summary>Fingerprints of the public keys for which the module encrypts.</summary>
    IReadOnlyList<string> Recipients { get; }

    /// <summary>False if the name of a restore point's file shows that it needs no key.</summary>
    bool MayBeEncrypted(RestorePoint point);

    /// <summary>
    /// Whether the job's keys open a restore point. A damaged restore point counts as opened, since the keys are not at
    /// fault.
    /// </summary>
    /// <param name="formerRecipients">
    /// What <see cref="Recipients"/> was when the point was made, if that is on record.
    /// </param>
    Task<bool> OpensAsync(
        Store store, RestorePoint point, IReadOnlyList<string>? formerRecipients, StepContext step,
        CancellationToken cancel);
}

/// <param name="StoredBytes">By how much the store has grown.</param>
public sealed record BackupSummary(string Id, long SourceBytes, long StoredBytes);
