namespace VBackup.Core.Contracts.Sources;

/// <summary>The size of a source.</summary>
/// <param name="Files">All entries but folders, which stay behind where a disk is missing.</param>
internal readonly record struct SourceSize(long Files, long Bytes)
{
    // Anything smaller halves by chance.
    private const long SomeFiles = 100, SomeBytes = 10_000_000;

    private const long FewFiles = 10;

    public SourceSize Add(long bytes) => new(Files + 1, Bytes + bytes);

    /// <summary>Among few files, their number says nothing: a database has three while it runs, and one when it is stopped.</summary>
    public bool HasShrunkFrom(SourceSize before) =>
        (before.Files >= SomeFiles && Files * 2 < before.Files)
        || ((before.Files >= SomeFiles || before.Bytes >= SomeBytes) && Bytes * 2 < before.Bytes);

    /// <summary>As <see cref="HasShrunkFrom"/>, but for sources of any size. It is for a comparison that is made only once.</summary>
    public bool IsFarBelow(SourceSize before) => Bytes * 2 < before.Bytes || (before.Files >= FewFiles && Files * 2 < before.Files);

    public override string ToString() => $"{Words.Count(Files, "file")} ({Words.Size(Bytes)})";
}
