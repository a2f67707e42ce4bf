using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Modules.Encryption;
using VBackup.Modules.Tar;

namespace VBackup.Modules.Archives;

/// <summary>Backups as one tar archive for each due frame, in whatever format.</summary>
/// <param name="readableFormats">
/// All formats, so that a job's archives still restore and rotate after its type or encryption has changed.
/// </param>
internal abstract class ArchiveBackup(
    ArchiveOptions options, IArchiveFormat format, IReadOnlyList<IArchiveFormat> readableFormats)
    : IBackupModule, IFileBasedBackup, IVerifiableBackup, IExcluding, IEncrypting, IKeyChecking, ISupportsPinning
{
    public bool IsEncrypted => format.IsEncrypted;

    public IReadOnlyList<string> Recipients => [.. options.Recipients.SelectMany(Recipient.Fingerprints)];

    public Outline Describe(BackupRequest request)
    {
        var archiveStore = ArchivesIn(request.Store);
        var names = archiveStore.NamesFor(request, format.Extension);
        var packing = format.Describe(archiveStore.PathOf(names[0]));
        return new Outline(
            [
                .. Tar(request).Calls.Select(call => $"$ {call}"),
                .. packing.Actions.Select(stages => $"  | {stages}"),
                .. names.Select(name => $"store {name}"),
                .. (request.KeepsAll ? [] : ArchiveStore.Expired(request, names, archiveStore.List()))
                    .Select(name => $"prune {name}"),
            ],
            [.. Tar(request).Calls, .. packing.Tools]);
    }

    public async Task<IPendingBackup> CaptureAsync(BackupRequest request, StepContext step, CancellationToken cancel)
    {
        var pending = new PendingArchive(request, ArchivesIn(request.Store), format, step);
        try
        {
            await pending.WriteAsync(Tar(request), cancel);
            return pending;
        }
        catch
        {
            pending.Dispose();
            throw;
        }
    }

    public Task<IReadOnlyList<RestorePoint>> ListAsync(Store store, StepContext step, CancellationToken cancel) =>
        Task.FromResult(ToPoints(ArchivesIn(store).List()));

    public IReadOnlyList<RestorePoint> Recognize(Store store, IEnumerable<StoredFile> files) =>
        ToPoints(ArchivesIn(store).Among(files));

    public async Task<IReadOnlyList<string>> FindAlteredAsync(Store store, CancellationToken cancel) =>
    [
        .. (await ArchivesIn(store).ExamineAsync(cancel))
            .Where(archive => archive.IsDamaged)
            .Select(archive => archive.Name.ToString()),
    ];

    public async Task ExtractAsync(
        Store store,
        RestorePoint point,
        IReadOnlyList<Extraction> extractions,
        StepContext step,
        CancellationToken cancel)
    {
        var archiveStore = ArchivesIn(store);
        try
        {
            var archive = await FindIntactAsync(archiveStore, point, step, cancel);
            foreach (var extraction in extractions)
            {
                await NotingDamageAsync(archiveStore, archive, () => archive.ExtractAsync(extraction, step, cancel));
            }
        }
        catch (BackupException error) when (error.IsDamage)
        {
            throw new BackupException($"{error.Message}. Choose another with --backup or --from.", error);
        }
    }

    public async Task<string> VerifyAsync(Store store, StepContext step, CancellationToken cancel)
    {
        var archiveStore = ArchivesIn(store);
        var archives = archiveStore.List();
        foreach (var archive in archives.Select(stored => Open(archiveStore, stored)))
        {
            try
            {
                await NotingDamageAsync(archiveStore, archive, () => archive.VerifyAsync(step, cancel));
                archiveStore.Marks.Set(archive.File, isDamaged: false);
            }
            catch (BackupException error)
            {
                step.Fail(error.IsDamage
                    ? error.Message
                    : $"{Path.GetFileName(archive.File)} does not read back: {error.Message}");
            }
        }

        // A backup that is killed while it commits or prunes leaves its partial folder, and perhaps a manifest too.
        var wasInterrupted = Directory.Exists(Path.Join(store.Directory, store.PartialFolder));
        Action<string> report = wasInterrupted ? step.Warn : step.Fail;
        foreach (var missing in archiveStore.Orphans())
        {
            report(
                $"{missing} is missing, and only its manifest is left. "
                + $"Put it back or, if it was removed on purpose, delete {Manifest.PathOf(store, missing)}");
        }

        return $"read back {Words.Count(archives.Count, "archive")}";
    }

    public bool MayBeEncrypted(RestorePoint point) =>
        !point.Copies[0].EndsWith(new ZstdFormat(cipher: null).Extension, StringComparison.Ordinal);

    public async Task<bool> OpensAsync(
        Store store,
        RestorePoint point,
        IReadOnlyList<string>? formerRecipients,
        StepContext step,
        CancellationToken cancel)
    {
        var name = ArchiveName.Parse(
            point.Copies[0], store.Job, readableFormats.Select(candidate => candidate.Extension))!;

        // The private key is kept elsewhere, so only the public keys can tell.
        if (!format.CanVerify && name.Extension == format.Extension && formerRecipients is not [])
        {
            return formerRecipients?.All(Recipients.Contains) != false;
        }

        return await Open(ArchivesIn(store), StoredArchive.Read(store, name, point.Size ?? 0))
            .KeyFitsAsync(step, cancel);
    }

    public Task<Func<RawPath, bool>?> ExclusionsAsync(
        SourceView source, bool bare, StepContext step, CancellationToken cancel) =>
        Task.FromResult<Func<RawPath, bool>?>(
            options.Exclude.Count == 0 ? null : new TarExcludes(options.Exclude, source, bare).Match);

    private static IReadOnlyList<RestorePoint> ToPoints(List<StoredArchive> archives) =>
    [
        .. archives.GroupBy(archive => archive.Name.Id, (id, copies) => new RestorePoint(
            id, copies.First().Time, copies.First().Size)
        {
            Frames = [.. copies.Select(copy => copy.Name.Frame)],
            Copies = [.. copies.Select(copy => copy.Name.ToString())],
            SourceNames = copies.First().Manifest?.Sources,
            Entries = copies.First().Manifest?.Entries,
            LeastBytes = copies.First().Manifest?.LeastBytes,
            Sha256 = copies.First().Manifest?.Sha256,
            Flaw = FlawOf(copies),
        }),
    ];

    private static Flaw? FlawOf(IEnumerable<StoredArchive> copies)
    {
        if (copies.All(copy => copy.Name.IsPartial))
        {
            return Flaw.Partial;
        }

        return copies.All(copy => copy.IsDamaged) ? Flaw.Damaged : null;
    }

    private static async Task NotingDamageAsync(ArchiveStore archiveStore, ArchiveFile archive, Func<Task> read)
    {
        try
        {
            await read();
        }
        catch (BackupException error) when (error.IsDamage)
        {
            archiveStore.Marks.Set(archive.File, isDamaged: true);
            throw;
        }
    }

    /// <summary>Finds an intact file of a backup. Frames that could not share one file have a copy each.</summary>
    private async Task<ArchiveFile> FindIntactAsync(
        ArchiveStore archiveStore, RestorePoint point, StepContext step, CancellationToken cancel)
    {
        var copies = archiveStore.List().FindAll(archive => point.Copies.Contains(archive.Name.ToString()));
        foreach (var copy in copies)
        {
            try
            {
                var archive = Open(archiveStore, copy);
                await NotingDamageAsync(archiveStore, archive, () => archive.RequireIntactAsync(step, cancel));
                return archive;
            }
            catch (BackupException error) when (error.IsDamage && copy != copies[^1])
            {
                step.Warn(error.Message);
            }
        }

        throw new BackupException($"the backup {point.Id} is no longer there. Choose another with --backup.");
    }

    private ArchiveFile Open(ArchiveStore archiveStore, StoredArchive archive)
    {
        var reader = readableFormats.Prepend(format).First(candidate => candidate.Extension == archive.Name.Extension);
        return new ArchiveFile(archiveStore.PathOf(archive.Name), reader, archive.Manifest, archive.ManifestError);
    }

    private ArchiveStore ArchivesIn(Store store) =>
        new(store, [.. readableFormats.Select(candidate => candidate.Extension)]);

    private TarProducer Tar(BackupRequest request) => new(request.Sources, options.Exclude, request.Bare);
}
