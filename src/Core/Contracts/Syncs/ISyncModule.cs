namespace VBackup.Core.Contracts;

/// <summary>Keeps a remote copy of a job's store or, for a job without a backup, of its sources.</summary>
public interface ISyncModule
{
    SyncRoute Route { get; }

    /// <summary>Changes nothing, logs in nowhere, and needs no secret.</summary>
    Outline Describe(SyncRequest request);

    /// <summary>Containers are held until this returns. After a failure it may be called again.</summary>
    Task<SyncSummary> SyncAsync(SyncRequest request, StepContext step, CancellationToken cancel);

    /// <summary>Opens the remote copy for reading.</summary>
    Task<IRemoteCopy> OpenAsync(SyncSubject subject, StepContext step, CancellationToken cancel);
}

/// <param name="Place">Where the copy lies, spelled like <see cref="SyncRoute.Remote"/>.</param>
/// <param name="Spared">Whether anything was not deleted because the request forbade it.</param>
public sealed record SyncSummary(string Place, long Bytes, long Deleted, bool Spared)
{
    /// <summary>Removes old versions, and says how many. It runs once the containers are back and the sync is on record.</summary>
    public Func<CancellationToken, Task<int>>? Prune { get; init; }
}
