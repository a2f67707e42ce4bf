namespace VBackup.Core.Contracts;

/// <summary>Keeps a remote copy of a job's store or, for a job without a backup, of its sources.</summary>
public interface ISyncModule
{
    SyncRoute Route { get; }

    /// <summary>What a sync would do, a line each. Changes nothing. Throws if it could not work, for want of a tool say.</summary>
    IReadOnlyList<string> Describe(SyncRequest request);

    Task<SyncSummary> SyncAsync(SyncRequest request, StepContext step, CancellationToken cancel);

    /// <summary>Opens the remote copy for reading.</summary>
    Task<IRemoteCopy> OpenAsync(SyncSubject subject, StepContext step, CancellationToken cancel);
}

public interface IRemoteCopy
{
    /// <summary>The files and folders at the top of the copy; none if there is no copy.</summary>
    Task<IReadOnlyList<StoredFile>> ListAsync(CancellationToken cancel);

    /// <summary>Downloads into an empty directory.</summary>
    Task FetchAsync(Extraction extraction, CancellationToken cancel);
}

/// <param name="Remote">Names the remote place in messages and in state. When it changes, it is a destination without a record.</param>
/// <param name="Address">The place as one absolute path, so that a copy within another one can be recognized.</param>
/// <param name="Pulls">Whether data flows from the remote to the sources.</param>
/// <param name="KeepsOwners">Whether owners and modes survive the round trip.</param>
public sealed record SyncRoute(string Remote, string Address, bool Pulls, bool KeepsOwners);

/// <summary>The local side of a sync.</summary>
/// <param name="IsStore">Whether the one source is the job's store.</param>
/// <param name="Bare">Whether 2.x would have run without Docker, which changed where it put the copy.</param>
/// <param name="LastPlace">The <see cref="SyncSummary.Place"/> of the last sync on this route, if there is a record of it.</param>
public sealed record SyncSubject(IReadOnlyList<SourceView> Sources, bool IsStore, bool Bare, string? LastPlace);

/// <param name="MayDelete">False until this machine has a record of the destination: what lies there may be the only copy left.</param>
/// <param name="AllowEmpty">For a pull, whether an empty remote may be mirrored.</param>
/// <param name="ForeignPaths">Other jobs' folders within the copy, which are never deleted.</param>
public sealed record SyncRequest(SyncSubject Subject, bool MayDelete, bool AllowEmpty, IReadOnlyList<string> ForeignPaths);

/// <param name="Place">Where the copy lies, spelled like <see cref="SyncRoute.Remote"/>.</param>
/// <param name="Spared">Whether anything was not deleted because the request forbade it.</param>
public sealed record SyncSummary(string Place, long Bytes, long Deleted, bool Spared);
