using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.State;
using VBackup.Core.Tools;
using VBackup.Modules.Tar;

namespace VBackup.Modules.Backup.Archives;

/// <summary>Backups as one tar archive for each due frame, in whatever format.</summary>
/// <param name="readable">Every format, so that a job's archives still restore and rotate after its type or encryption has changed.</param>
internal abstract class ArchiveBackup(ArchiveOptions options, IArchiveFormat format, IReadOnlyList<IArchiveFormat> readable)
    : IBackupModule, IFileBasedBackup, IVerifiableBackup, IExcluding
{
    public Outline Describe(BackupRequest request)
    {
        var shelf = Shelf(request.Store);
        var names = shelf.NamesFor(request, format.Extension);
        var packing = format.Describe(shelf.PathOf(names[0]));
        return new Outline(
            [
                .. Tar(request).Calls.Select(call => $"$ {call}"),
                .. packing.Actions.Select(stages => $"  | {stages}"),
                .. names.Select(name => $"store {name}"),
                .. shelf.Expired(request, names).Select(name => $"prune {name}"),
            ],
            [.. Tar(request).Calls, .. packing.Tools]);
    }

    public async Task<IPendingBackup> CaptureAsync(BackupRequest request, StepContext step, CancellationToken cancel)
    {
        var pending = new PendingArchive(request, Shelf(request.Store), format, step);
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
        Task.FromResult(ToPoints(Shelf(store).List()));

    public IReadOnlyList<RestorePoint> Recognize(Store store, IEnumerable<StoredFile> files) => ToPoints(Shelf(store).Among(files));

    public async Task<IReadOnlyList<string>> FindAlteredAsync(Store store, CancellationToken cancel)
    {
        var (shelf, altered) = (Shelf(store), new List<string>());
        foreach (var archive in shelf.List())
        {
            var file = shelf.PathOf(archive.Name);
            var wasTouched = File.GetLastWriteTimeUtc(file) > File.GetLastWriteTimeUtc(Manifest.PathOf(store, archive.Name));
            if (archive.Manifest is { } manifest
                && (manifest.Size != archive.Size || (wasTouched && manifest.Sha256 != await Manifest.HashAsync(file, cancel))))
            {
                altered.Add(archive.Name.ToString());
            }
        }

        return altered;
    }

    public async Task ExtractAsync(
        Store store, RestorePoint point, IReadOnlyList<Extraction> extractions, StepContext step, CancellationToken cancel)
    {
        var shelf = Shelf(store);
        var archive = await FindIntactAsync(shelf, point, step, cancel);
        var reader = ReaderOf(archive);
        foreach (var extraction in extractions)
        {
            try
            {
                Pump extract = (tar, token) => TarExtractor.ExtractAsync(tar, extraction, archive.Manifest?.TarSize, step, token);
                await reader.ReadAsync(shelf.PathOf(archive.Name), extract, step, cancel);
            }
            catch (InvalidDataException error)
            {
                throw new BackupException($"{archive.Name} is damaged: {error.Message}. Choose another with --backup.", error);
            }
        }
    }

    public async Task<string> VerifyAsync(Store store, StepContext step, CancellationToken cancel)
    {
        var (shelf, archives) = (Shelf(store), Shelf(store).List());
        foreach (var archive in archives)
        {
            try
            {
                var (file, reader) = (shelf.PathOf(archive.Name), ReaderOf(archive));
                if (archive.Manifest is { } manifest && manifest.Sha256 != await Manifest.HashAsync(file, cancel))
                {
                    throw new InvalidDataException("its SHA-256 is not the one in its manifest");
                }

                Pump scan = (tar, token) => new TarScanner().CopyEntriesAsync(
                    tar, Stream.Null, bytes => step.Progress("verifying", bytes, archive.Manifest?.TarSize), token);
                await (reader.CanVerify || archive.Manifest is null ? reader.ReadAsync(file, scan, step, cancel) : Task.CompletedTask);
            }
            catch (Exception error) when (error is InvalidDataException or BackupException)
            {
                step.Fail($"{archive.Name} does not read back: {error.Message}");
            }
        }

        return $"read back {Words.Count(archives.Count, "archive")}";
    }

    public Task<Func<RawPath, bool>?> ExclusionsAsync(SourceView source, bool bare, StepContext step, CancellationToken cancel) =>
        Task.FromResult<Func<RawPath, bool>?>(options.Exclude.Count == 0 ? null : new TarExcludes(options.Exclude, source, bare).Match);

    private static IReadOnlyList<RestorePoint> ToPoints(List<StoredArchive> archives) =>
    [
        .. archives.GroupBy(archive => archive.Name.Id, (id, copies) => new RestorePoint(id, copies.First().Time, copies.First().Size)
        {
            Frames = [.. copies.Select(copy => copy.Name.Frame)],
            Copies = [.. copies.Select(copy => copy.Name.ToString())],
            SourceNames = copies.First().Manifest?.Sources,
        }),
    ];

    private static async Task<StoredArchive> FindIntactAsync(
        ArchiveShelf shelf, RestorePoint point, StepContext step, CancellationToken cancel)
    {
        step.Progress("verifying");
        var copies = shelf.List().FindAll(archive => point.Copies.Contains(archive.Name.ToString()));
        foreach (var archive in copies)
        {
            if (archive.ManifestError is NewerFormatException newer)
            {
                throw newer;
            }

            if (archive.ManifestError is { } damage)
            {
                step.Warn($"{damage.Message} The archive was checked by its own checksums only");
            }

            if (archive.Manifest is null || archive.Manifest.Sha256 == await Manifest.HashAsync(shelf.PathOf(archive.Name), cancel))
            {
                return archive;
            }
        }

        throw new BackupException(copies.Count == 0
            ? $"the backup {point.Id} is no longer there. Choose another with --backup."
            : $"{copies[0].Name} is damaged: its SHA-256 is not the one in its manifest. Choose another with --backup or --from.");
    }

    private IArchiveFormat ReaderOf(StoredArchive archive) =>
        readable.Prepend(format).First(candidate => candidate.Extension == archive.Name.Extension);

    private ArchiveShelf Shelf(Store store) => new(store, [.. readable.Select(candidate => candidate.Extension)]);

    private TarProducer Tar(BackupRequest request) => new(request.Sources, options.Exclude, request.Bare);
}
