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

public interface IRemoteCopy : IAsyncDisposable
{
    /// <summary>The states that can be fetched, newest first; none if there is no copy. A mirror has one.</summary>
    Task<IReadOnlyList<RestorePoint>> ListAsync(CancellationToken cancel);

    /// <summary>Downloads into an empty directory, and throws unless all arrived intact.</summary>
    Task FetchAsync(RestorePoint version, Extraction extraction, CancellationToken cancel);

    /// <summary>Reports each damage with <see cref="StepContext.Fail"/>, or throws.</summary>
    /// <returns>What was checked, in words.</returns>
    Task<string> VerifyAsync(CancellationToken cancel);
}

/// <summary>A copy with one state, in which single files can be found. One archive can then be fetched without the rest.</summary>
public interface IMirrorCopy : IRemoteCopy
{
    /// <summary>The files and folders at the top of the copy.</summary>
    Task<IReadOnlyList<StoredFile>> ListTopAsync(CancellationToken cancel);
}

/// <summary>How a sync treats what others keep at its place.</summary>
public enum Sharing
{
    /// <summary>It knows what is its own, and leaves the rest alone.</summary>
    Polite,

    /// <summary>It deletes all that the sending side lacks, unless it is named in <see cref="SyncRequest.ForeignPaths"/>.</summary>
    Sweeping,

    /// <summary>It could not tell another job's backups from its own, so no other may have its address.</summary>
    Exclusive,
}

/// <param name="Remote">Names the remote place in messages and in state. When it changes, it is a destination without a record.</param>
/// <param name="Address">The place as one absolute path, so that a copy within another one can be recognized.</param>
public sealed record SyncRoute(string Remote, string Address, Sharing Sharing)
{
    /// <summary>Whether data flows from the remote to the sources.</summary>
    public bool Pulls { get; init; }

    /// <summary>Whether owners and modes survive the round trip.</summary>
    public bool KeepsOwners { get; init; } = true;

    /// <summary>The folder, if the copy lies on this machine. No backup or sync of the job then reads it.</summary>
    public string? LocalDirectory { get; init; }
}

/// <summary>The local side of a sync.</summary>
/// <param name="IsStore">Whether the one source is the job's store.</param>
/// <param name="Bare">Whether 2.x would have run without Docker, which changed where it put the copy.</param>
/// <param name="StateDirectory">For this sync's caches. It may not exist, and a restore must work without it.</param>
public sealed record SyncSubject(string Job, IReadOnlyList<SourceView> Sources, bool IsStore, bool Bare, string StateDirectory)
{
    /// <summary>The <see cref="SyncSummary.Place"/> of the last sync on this route, if there is a record of it.</summary>
    public string? LastPlace { get; init; }

    /// <summary>When that sync began.</summary>
    public DateTimeOffset? LastTime { get; init; }
}

public sealed record SyncRequest(SyncSubject Subject)
{
    /// <summary>False until this machine has a record of the destination: what lies there may be the only copy left.</summary>
    public bool MayDelete { get; init; }

    /// <summary>False for a destination that is on record: if that is gone, its disk is not mounted.</summary>
    public bool MayCreate { get; init; }

    /// <summary>For a pull, whether an empty remote may be mirrored.</summary>
    public bool AllowEmpty { get; init; }

    /// <summary>The most to send, in bytes a second.</summary>
    public long? BandwidthLimit { get; init; }

    /// <summary>Other jobs' folders within the copy, which are never deleted.</summary>
    public IReadOnlyList<string> ForeignPaths { get; init; } = [];

    internal bool AcceptsChanges { get; init; }

    /// <summary>Tells this machine's syncs from those of a job of the same name on another.</summary>
    internal string Writer { get; init; } = "";

    /// <summary>Whether a file is one of the job's backups, by its name. Null where the name does not tell.</summary>
    internal Func<StoredFile, bool>? IsOwnBackup { get; init; }

    /// <inheritdoc cref="BackupRequest.HoldAsync"/>
    internal Func<Task> HoldAsync { get; init; } = () => Task.CompletedTask;

    /// <summary>With <c>keep</c>: which of the copy's files may go, given the damaged ones. All others stay.</summary>
    internal Func<IReadOnlyList<StoredFile>, IReadOnlySet<string>, IReadOnlySet<string>>? Expired { get; init; }

    /// <summary>The error for a destination that is gone although <see cref="MayCreate"/> is false.</summary>
    public static BackupException Vanished(string place) =>
        new($"{place} is gone or empty, but it held this job's copy. Is its disk mounted? To start afresh, pass --accept-changes once.")
        {
            IsFinal = true,
        };
}

/// <param name="Place">Where the copy lies, spelled like <see cref="SyncRoute.Remote"/>.</param>
/// <param name="Spared">Whether anything was not deleted because the request forbade it.</param>
public sealed record SyncSummary(string Place, long Bytes, long Deleted, bool Spared)
{
    /// <summary>Removes old versions, and says how many. It runs once the containers are back and the sync is on record.</summary>
    public Func<CancellationToken, Task<int>>? Prune { get; init; }
}
