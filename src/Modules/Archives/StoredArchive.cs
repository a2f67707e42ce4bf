using VBackup.Core.Contracts;

namespace VBackup.Modules.Archives;

/// <summary>An archive file, with its manifest if it has one that can be read. Those of 2.x have none.</summary>
internal sealed record StoredArchive(ArchiveName Name, long Size, Manifest? Manifest, Exception? ManifestError)
{
    public DateTimeOffset Time => Manifest?.Time ?? new DateTimeOffset(Name.Stamp);

    /// <summary>At first by its size alone.</summary>
    public bool IsDamaged { get; init; } = Size == 0 || Size != (Manifest?.Size ?? Size);

    public static StoredArchive Read(Store store, ArchiveName name, long size)
    {
        var (manifest, error) = Manifest.Read(Manifest.PathOf(store, name));
        return new StoredArchive(name, size, manifest, error);
    }

    /// <summary>By its name alone, an archive of the job <c>app_db</c> could be one of <c>db</c> in a frame <c>DAILY_app</c>.</summary>
    public bool BelongsTo(Store store) =>
        Manifest is { Job: var job } && ArchiveName.Parse(Name.ToString(), job, [Name.Extension]) is not null
            ? job == store.Job
            : store.KnownFrames.Contains(Name.PlainFrame);
}
