using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Modules.Archives;

/// <summary>One job's archives within a store. No other file in the store is ever listed or deleted.</summary>
internal sealed class ArchiveStore(Store store, IReadOnlyList<string> extensions)
{
    public DamageMarks Marks { get; } = new(store);

    public List<StoredArchive> List()
    {
        var isMarked = Marks.Load();
        return Among(
            FilesIn(store.Directory).Select(file => new StoredFile(file.Name, file.Length, file.LastWriteTimeUtc)))
            .ConvertAll(archive => isMarked(PathOf(archive.Name)) ? archive with { IsDamaged = true } : archive);
    }

    /// <summary>
    /// Like <see cref="List"/>, but hashes the archives that were touched since their commit, or since they were found
    /// damaged.
    /// </summary>
    public async Task<List<StoredArchive>> ExamineAsync(CancellationToken cancel)
    {
        var archives = new List<StoredArchive>();
        foreach (var archive in List())
        {
            var file = PathOf(archive.Name);
            if (archive.Manifest is { } manifest && manifest.Size == archive.Size && WasTouched(archive))
            {
                archives.Add(archive with { IsDamaged = !await manifest.MatchesAsync(file, cancel) });
            }
            else
            {
                archives.Add(archive);
            }
        }

        return archives;
    }

    /// <summary>The job's archives among these files, newest first.</summary>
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
    /// Names for a new backup, a frame each.
    /// Runs in quick succession get rising stamps, so that no name is ever used twice.
    /// </summary>
    public List<ArchiveName> NamesFor(BackupRequest request, string extension)
    {
        var local = request.Time.LocalDateTime;
        var stamp = local.AddTicks(-(local.Ticks % TimeSpan.TicksPerSecond));
        foreach (var taken in FilesIn(store.Directory)
            .Select(file => Parse(file.Name)?.Stamp)
            .OfType<DateTime>()
            .Order())
        {
            stamp = taken >= stamp && taken < stamp.AddMinutes(1) ? taken.AddSeconds(1) : stamp;
        }

        return [.. request.Frames.Select(frame => new ArchiveName(stamp, frame.Identifier, store.Job, extension))];
    }

    /// <summary>
    /// The archives that may be pruned once the new archives are stored, which includes all partial archives.
    /// </summary>
    public static List<ArchiveName> Expired(
        BackupRequest request, IReadOnlyList<ArchiveName> made, List<StoredArchive> archives)
    {
        var older = archives.FindAll(
            archive => archive.ManifestError is not NewerFormatException && !made.Contains(archive.Name));
        var dated = older.Select(archive => (archive.Name, archive.Time, archive.IsDamaged))
            .Concat(made.Select(name => (Name: name, request.Time, IsDamaged: false)))
            .ToLookup(archive => new DatedArchive(archive.Name.Id, archive.Name.Frame, archive.Time));
        var spared = request.Pinned.ToHashSet();
        var isDoubtful = dated.ToLookup(
            twins => twins.All(archive => archive.IsDamaged) || request.IsSuspect(twins.Key.Time), twins => twins.Key);
        return
        [
            .. request.Retention.Expired([.. isDoubtful[false]], [.. isDoubtful[true]], made[0].Id)
                .SelectMany(expired => dated[expired].Select(archive => archive.Name))
                .Concat(older.Select(archive => archive.Name).Where(name => name.IsPartial))
                .Where(name => !spared.Contains(name.Id)),
        ];
    }

    public void Delete(IEnumerable<ArchiveName> archives)
    {
        foreach (var name in archives)
        {
            File.Delete(PathOf(name));
            FileTree.Delete(Manifest.PathOf(store, name));
        }
    }

    /// <summary>
    /// The archives of which only a manifest is left, after a kill or after someone deleted the archive by hand.
    /// </summary>
    public List<ArchiveName> Orphans() =>
    [
        .. FilesIn(Path.Join(store.Directory, Store.MetadataFolder))
            .Select(file => file.Extension == Manifest.Extension
                ? Parse(Path.GetFileNameWithoutExtension(file.Name))
                : null)
            .OfType<ArchiveName>()
            .Where(name => !Path.Exists(PathOf(name)) && StoredArchive.Read(store, name, 0).Manifest?.Job == store.Job),
    ];

    private static FileInfo[] FilesIn(string directory) =>
        FileStatus.Of(RawPath.From(directory)) is null ? [] : new DirectoryInfo(directory).GetFiles();

    private bool WasTouched(StoredArchive archive)
    {
        var file = PathOf(archive.Name);
        return archive.IsDamaged
            ? Marks.Predates(file)
            : File.GetLastWriteTimeUtc(file) > File.GetLastWriteTimeUtc(Manifest.PathOf(store, archive.Name));
    }

    private ArchiveName? Parse(string file) => ArchiveName.Parse(file, store.Job, extensions);
}
