namespace VBackup.Core.Contracts;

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

    /// <summary>Whether it was made while a guard found the sources shrunk or scrambled. It is then restored only by name.</summary>
    internal bool IsSuspect { get; init; }

    /// <summary>A lower bound for the size of the files that it holds, if it has a manifest.</summary>
    internal long? LeastBytes { get; init; }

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
