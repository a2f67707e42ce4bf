using VBackup.Core.Contracts;

namespace VBackup.Modules.Archives;

/// <summary>An archive file, with its manifest if a readable one exists. Archives of 2.x have no manifest.</summary>
internal sealed record StoredArchive(ArchiveName Name, long Size, Manifest? Manifest, Exception? ManifestError)
{
    public DateTimeOffset Time => Manifest?.Time ?? new DateTimeOffset(Name.Stamp);

    /// <summary>Whether the archive is damaged. Until a check sets this, only the file's size decides.</summary>
    public bool IsDamaged { get; init; } = Size == 0 || Size != (Manifest?.Size ?? Size);

    public static StoredArchive Read(Store store, ArchiveName name, long size)
    {
        var (manifest, error) = Manifest.Read(Manifest.PathOf(store, name));
        return new StoredArchive(name, size, manifest, error);
    }

    /// <summary>
    /// Whether the archive is the job's own. By name alone, an archive of the job <c>app_db</c> could belong to the job
    /// <c>db</c> in a frame <c>DAILY_app</c>.
    /// </summary>
    public bool BelongsTo(Store store) =>
        Manifest is { Job: var job } && ArchiveName.Parse(Name.ToString(), job, [Name.Extension]) is not null
            ? job == store.Job
            : store.KnownFrames.Contains(Name.PlainFrame);
}
