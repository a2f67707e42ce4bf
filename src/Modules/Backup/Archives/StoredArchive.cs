using VBackup.Core.Contracts;
using VBackup.Core.State;

namespace VBackup.Modules.Backup.Archives;

/// <summary>An archive file, with its manifest if it has one that can be read. Those of 2.x have none.</summary>
internal sealed record StoredArchive(ArchiveName Name, long Size, Manifest? Manifest, Exception? ManifestError)
{
    public DateTimeOffset Time => Manifest?.Time ?? new DateTimeOffset(Name.Stamp);

    public static StoredArchive Read(Store store, ArchiveName name, long size)
    {
        try
        {
            return new StoredArchive(name, size, StateFile.Read(Manifest.PathOf(store, name), ManifestJson.Default.Manifest), null);
        }
        catch (Exception error) when (error is InvalidDataException or NewerFormatException)
        {
            return new StoredArchive(name, size, null, error);
        }
    }

    /// <summary>By its name alone, an archive of the job <c>app_db</c> could be one of <c>db</c> in a frame <c>DAILY_app</c>.</summary>
    public bool BelongsTo(Store store) => Manifest is null ? store.KnownFrames.Contains(Name.Frame) : Manifest.Job == store.Job;
}
