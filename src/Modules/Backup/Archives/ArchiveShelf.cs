using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.State;

namespace VBackup.Modules.Backup.Archives;

/// <summary>One job's archives within a store. Nothing else that lies there is ever listed or deleted.</summary>
internal sealed class ArchiveShelf(Store store, IReadOnlyList<string> extensions)
{
    public List<StoredArchive> List() =>
        Among(FilesIn(store.Directory).Select(file => new StoredFile(file.Name, file.Length, file.LastWriteTimeUtc)));

    /// <summary>Newest first.</summary>
    public List<StoredArchive> Among(IEnumerable<StoredFile> files) =>
    [
        .. files.Select(file => Parse(file.Path) is { } name ? StoredArchive.Read(store, name, file.Size) : null)
            .OfType<StoredArchive>()
            .Where(archive => archive.BelongsTo(store))
            .OrderByDescending(archive => archive.Time)
            .ThenBy(archive => archive.Name.Frame, StringComparer.Ordinal),
    ];

    public string PathOf(ArchiveName name) => Path.Join(store.Directory, name.ToString());

    /// <summary>
    /// Names for a new backup, a frame each. Runs in quick succession get rising stamps, so that no name is ever used twice.
    /// </summary>
    public List<ArchiveName> NamesFor(BackupRequest request, string extension)
    {
        var local = request.Time.LocalDateTime;
        var stamp = local.AddTicks(-(local.Ticks % TimeSpan.TicksPerSecond));
        foreach (var taken in FilesIn(store.Directory).Select(file => Parse(file.Name)?.Stamp).OfType<DateTime>().Order())
        {
            stamp = taken >= stamp && taken < stamp.AddMinutes(1) ? taken.AddSeconds(1) : stamp;
        }

        return [.. request.Frames.Select(frame => new ArchiveName(stamp, frame.Identifier, store.Job, extension))];
    }

    /// <summary>What retention lets go once the new archives are there, whether or not they are yet.</summary>
    public List<ArchiveName> Expired(BackupRequest request, IReadOnlyList<ArchiveName> made)
    {
        var dated = List().Where(archive => archive.ManifestError is not NewerFormatException && !made.Contains(archive.Name))
            .Select(archive => (archive.Name, archive.Time))
            .Concat(made.Select(name => (Name: name, request.Time)))
            .ToLookup(archive => new DatedArchive(archive.Name.Id, archive.Name.Frame, archive.Time), archive => archive.Name);
        return [.. request.Retention.Expired(dated.Select(group => group.Key), made[0].Id).SelectMany(expired => dated[expired])];
    }

    public void Delete(IEnumerable<ArchiveName> archives)
    {
        foreach (var name in archives)
        {
            File.Delete(PathOf(name));
            File.Delete(Manifest.PathOf(store, name));
        }
    }

    /// <summary>A manifest outlives its archive after a kill, or when someone deletes the archive by hand.</summary>
    public void DeleteOrphanedManifests() => Delete(
        FilesIn(Path.Join(store.Directory, Store.MetadataFolder))
            .Select(file => file.Extension == Manifest.Extension ? Parse(Path.GetFileNameWithoutExtension(file.Name)) : null)
            .OfType<ArchiveName>()
            .Where(name => !Path.Exists(PathOf(name)) && StoredArchive.Read(store, name, 0).Manifest?.Job == store.Job));

    private static FileInfo[] FilesIn(string directory) =>
        FileStatus.Of(RawPath.From(directory)) is null ? [] : new DirectoryInfo(directory).GetFiles();

    private ArchiveName? Parse(string file) => ArchiveName.Parse(file, store.Job, extensions);
}
