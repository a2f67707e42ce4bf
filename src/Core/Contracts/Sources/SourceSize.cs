namespace VBackup.Core.Contracts.Sources;

/// <summary>The size of a source.</summary>
/// <param name="Files">
/// The number of entries other than folders. Folders do not count, because they stay behind when a disk is missing.
/// </param>
internal readonly record struct SourceSize(long Files, long Bytes)
{
    // A source below these sizes can halve by chance.
    private const long SignificantFiles = 100;
    private const long SignificantBytes = 10_000_000;

    private const long FewFiles = 10;

    public SourceSize Add(long bytes) => new(Files + 1, Bytes + bytes);

    /// <summary>
    /// Whether a source of significant size has lost over half of its files or bytes. A small number of files says
    /// nothing: a database may have three files while it runs, and one when it is stopped.
    /// </summary>
    public bool HasShrunkFrom(SourceSize before) =>
        (before.Files >= SignificantFiles && Files * 2 < before.Files)
        || ((before.Files >= SignificantFiles || before.Bytes >= SignificantBytes) && Bytes * 2 < before.Bytes);

    /// <summary>
    /// Like <see cref="HasShrunkFrom"/>, but for sources of any size. Meant for comparisons that are made only once.
    /// </summary>
    public bool IsFarBelow(SourceSize before) =>
        Bytes * 2 < before.Bytes || (before.Files >= FewFiles && Files * 2 < before.Files);

    public override string ToString() => $"{Words.Count(Files, "file")} ({Words.Size(Bytes)})";
}
