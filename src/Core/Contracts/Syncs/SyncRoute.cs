namespace VBackup.Core.Contracts;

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

    /// <summary>Whether the job's options set the modes of restored files. It matters only without <see cref="KeepsOwners"/>.</summary>
    internal bool SetsRestoredModes { get; init; }

    /// <summary>Whether the job's options set the owner of restored files. It matters only without <see cref="KeepsOwners"/>.</summary>
    internal bool SetsRestoredOwner { get; init; }

    /// <summary>The folder, if the copy lies on this machine. No backup or sync of the job then reads it.</summary>
    public string? LocalDirectory { get; init; }
}
