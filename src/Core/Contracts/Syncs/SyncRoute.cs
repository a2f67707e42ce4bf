namespace VBackup.Core.Contracts;

/// <summary>How a sync treats the files that others keep at its destination.</summary>
public enum Sharing
{
    /// <summary>The sync knows its own files, and leaves the rest alone.</summary>
    Polite,

    /// <summary>
    /// The sync deletes all that the sending side lacks, except for <see cref="SyncRequest.ForeignPaths"/>.
    /// </summary>
    Sweeping,

    /// <summary>
    /// The sync cannot tell another job's backups from its own, so no other sync may have the same address.
    /// </summary>
    Exclusive,
}

/// <param name="Remote">
/// Names the remote place in messages and in state. A changed name counts as a new destination, which has no record.
/// </param>
/// <param name="Address">The place as one absolute path, so that a copy within another one can be recognized.</param>
public sealed record SyncRoute(string Remote, string Address, Sharing Sharing)
{
    /// <summary>Whether data flows from the remote to the sources.</summary>
    public bool Pulls { get; init; }

    /// <summary>Whether owners and modes survive the round trip.</summary>
    public bool KeepsOwners { get; init; } = true;

    /// <summary>
    /// Whether the job's options set the modes of restored files. It matters only without <see cref="KeepsOwners"/>.
    /// </summary>
    internal bool SetsRestoredModes { get; init; }

    /// <summary>
    /// Whether the job's options set the owner of restored files. It matters only without <see cref="KeepsOwners"/>.
    /// </summary>
    internal bool SetsRestoredOwner { get; init; }

    /// <summary>Whether the copy lists what it lacks, so that a dry run can tell without fetching the copy.</summary>
    internal bool ListsUnsent { get; init; }

    /// <summary>
    /// The copy's folder, if it lies on this machine. No backup or sync of the job then reads that folder.
    /// </summary>
    public string? LocalDirectory { get; init; }
}
