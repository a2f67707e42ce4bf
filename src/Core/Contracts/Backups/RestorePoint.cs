namespace VBackup.Core.Contracts;

/// <summary>One backup that can be restored.</summary>
public sealed record RestorePoint(string Id, DateTimeOffset Time, long? Size)
{
    public IReadOnlyList<string> Frames { get; init; } = [];

    /// <summary>The files that each hold the whole backup, relative to the store.</summary>
    public IReadOnlyList<string> Copies { get; init; } = [];

    /// <summary>The names of the backup's sources. Null if they are not known without opening the backup.</summary>
    public IReadOnlyList<string>? SourceNames { get; init; }

    /// <summary>What is known to be wrong with the backup, without reading it.</summary>
    internal Flaw? Flaw { get; init; }

    /// <summary>
    /// Whether the backup was made while a guard found the sources shrunk or scrambled. Such a backup is restored only
    /// when the user names it.
    /// </summary>
    internal bool IsSuspect { get; init; }

    /// <summary>Whether this is a state of a whole store in a remote copy, with the backups inside it.</summary>
    internal bool IsVersionOfStore { get; init; }

    /// <summary>A lower bound for the size of the files in the backup. Null without a manifest.</summary>
    internal long? LeastBytes { get; init; }

    /// <summary>
    /// The number of files and folders in the backup, including each source's own folder. Null without a manifest.
    /// </summary>
    internal long? Entries { get; init; }

    /// <summary>The checksum that each file in <see cref="Copies"/> has. Null without a manifest.</summary>
    internal string? Sha256 { get; init; }
}

internal enum Flaw
{
    /// <summary>Some files could not be read when the backup was made.</summary>
    Partial,
    Damaged,
}
