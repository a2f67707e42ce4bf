namespace VBackup.Core.Contracts;

/// <summary>The local side of a sync.</summary>
/// <param name="IsStore">Whether the one source is the job's store.</param>
/// <param name="Bare">Whether 2.x would have run without Docker, which changed where it put the copy.</param>
/// <param name="StateDirectory">For this sync's caches. It may not exist, and a restore must work without it.</param>
public sealed record SyncSubject(
    string Job, IReadOnlyList<SourceView> Sources, bool IsStore, bool Bare, string StateDirectory)
{
    /// <summary>
    /// The <see cref="SyncSummary.Place"/> of the last sync on this route, if there is a record of it.
    /// </summary>
    public string? LastPlace { get; init; }

    /// <summary>When the last sync on this route began.</summary>
    public DateTimeOffset? LastTime { get; init; }

    /// <summary>
    /// The folder in which 2.x may have put the copy. Without Docker, 2.x named that folder after the source.
    /// </summary>
    internal string? FormerFolderName =>
        Bare && Sources is [{ Name: "" } only] ? Path.GetFileName(only.Directory) : null;

    /// <summary>Makes the subject for a step, which knows whether its tools run without Docker.</summary>
    internal static SyncSubject For(
        StepContext step, string job, IReadOnlyList<SourceView> sources, bool isStore, string stateDirectory) =>
        new(job, sources, isStore, step.IsBare, stateDirectory);
}

public sealed record SyncRequest(SyncSubject Subject)
{
    /// <summary>
    /// Whether the sync may delete at the destination. False during a hold, when the files there may be the only copy
    /// left.
    /// </summary>
    public bool MayDelete { get; init; }

    /// <summary>
    /// Whether the sync may create the destination. False for a destination that is on record: if such a destination is
    /// missing, its disk is not mounted.
    /// </summary>
    public bool MayCreate { get; init; }

    /// <summary>For a pull, whether an empty remote may be mirrored.</summary>
    public bool AllowEmpty { get; init; }

    /// <summary>The most to send, in bytes a second.</summary>
    public long? BandwidthLimit { get; init; }

    /// <summary>Other jobs' folders within the copy, which are never deleted.</summary>
    public IReadOnlyList<string> ForeignPaths { get; init; } = [];

    /// <summary>
    /// How often the sync is due. A module that keeps a number of versions counts them by this interval, so that extra
    /// runs push out no earlier version.
    /// </summary>
    public TimeSpan Interval { get; init; }

    /// <summary>
    /// Whether a guard suspects the data. A module that keeps versions marks the new one, so that restores skip it.
    /// </summary>
    public bool IsSuspect { get; init; }

    /// <summary>Whether the user has passed <c>--accept-changes</c>.</summary>
    internal bool AcceptsChanges { get; init; }

    /// <summary>
    /// Whether this machine continues a copy that an earlier machine, or an earlier state, has written.
    /// </summary>
    internal bool TakesOver { get; init; }

    /// <summary>
    /// An id that tells this machine's syncs from the syncs of a job with the same name on another machine.
    /// </summary>
    internal string Writer { get; init; } = "";

    /// <summary>Whether a file is one of the job's backups, by its name. Null where the name does not tell.</summary>
    internal Func<StoredFile, bool>? IsOwnBackup { get; init; }

    /// <inheritdoc cref="BackupRequest.StopContainersAsync"/>
    internal Func<Task> StopContainersAsync { get; init; } = () => Task.CompletedTask;

    /// <summary>The error for a destination that is gone although <see cref="MayCreate"/> is false.</summary>
    public static BackupException Vanished(string place) =>
        new(
            $"{place} is gone or empty, but it held this job's copy. Is its disk mounted? "
            + "To start afresh, pass --accept-changes once.")
        {
            IsFinal = true,
        };
}
