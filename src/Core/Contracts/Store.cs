namespace VBackup.Core.Contracts;

/// <summary>A job's backup directory. Other jobs and other programs may keep files in it too.</summary>
/// <param name="KnownFrames">Every defined frame, by which this job's files are told from those of a job with a similar name.</param>
/// <param name="StateDirectory">For the backup module's caches. It may not exist, and a restore must work without it.</param>
public sealed record Store(string Directory, string Job, IReadOnlyList<string> KnownFrames, string StateDirectory)
{
    public const string MetadataFolder = ".vbackup";

    /// <summary>Where a backup is written until it is committed, relative to the store. It is never synced.</summary>
    public string PartialFolder => $"{MetadataFolder}/{Job}.partial";

    /// <summary>The job's sources as the config names them, for backups that hold nothing but their paths.</summary>
    internal IReadOnlyList<SourceView> Sources { get; init; } = [];
}

/// <param name="Path">Relative to the store.</param>
public sealed record StoredFile(string Path, long Size, DateTimeOffset Modified);

/// <summary>One backup that can be restored.</summary>
public sealed record RestorePoint(string Id, DateTimeOffset Time, long? Size)
{
    public IReadOnlyList<string> Frames { get; init; } = [];

    /// <summary>The files, relative to the store, each of which holds all of it.</summary>
    public IReadOnlyList<string> Copies { get; init; } = [];

    /// <summary>The names of its sources, where they are known without opening it.</summary>
    public IReadOnlyList<string>? SourceNames { get; init; }

    /// <summary>As far as is known without reading it.</summary>
    internal Flaw? Flaw { get; init; }

    /// <summary>How many files and folders it holds, each source's own included, if it has a manifest.</summary>
    internal long? Entries { get; init; }

    /// <summary>Of each of its copies, if it has a manifest.</summary>
    internal string? Sha256 { get; init; }
}

internal enum Flaw
{
    /// <summary>Some files could not be read when it was made.</summary>
    Partial,
    Damaged,
}
