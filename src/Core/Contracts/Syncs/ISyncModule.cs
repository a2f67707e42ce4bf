namespace VBackup.Core.Contracts;

/// <summary>Keeps a remote copy of a job's store or, for a job without a backup, of its sources.</summary>
public interface ISyncModule
{
    SyncRoute Route { get; }

    /// <summary>Says what a sync would do. It changes nothing, logs in nowhere, and needs no secret.</summary>
    Outline Describe(SyncRequest request);

    /// <summary>
    /// Transfers the data. Containers stay stopped or paused until this returns. After a failure it may be called
    /// again.
    /// </summary>
    Task<SyncSummary> SyncAsync(SyncRequest request, StepContext step, CancellationToken cancel);

    /// <summary>Opens the remote copy for reading.</summary>
    Task<IRemoteCopy> OpenAsync(SyncSubject subject, StepContext step, CancellationToken cancel);
}

/// <param name="Place">Where the copy lies, spelled like <see cref="SyncRoute.Remote"/>.</param>
/// <param name="Spared">Whether anything was not deleted because the request forbade it.</param>
public sealed record SyncSummary(string Place, long Bytes, long Deleted, bool Spared)
{
    /// <summary>
    /// Removes old versions, and returns their number. It runs once the containers are up again and the sync is
    /// recorded.
    /// </summary>
    public Func<CancellationToken, Task<int>>? Prune { get; init; }
}
