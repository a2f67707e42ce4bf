using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Tools;
using VBackup.Modules.Tar;

namespace VBackup.Modules.Archives;

/// <summary>One archive on its way from the partial folder to its final names.</summary>
internal sealed class PendingArchive(
    BackupRequest request, ArchiveStore archiveStore, IArchiveFormat format, StepContext step) : IPendingBackup
{
    private TarTotals _totals = new(0, 0);
    private IReadOnlyList<string> _unread = [];
    private string? _writtenHash;
    private string? _verifiedHash;
    private List<ArchiveName> _committed = [];

    private string Folder => Path.Join(request.Store.Directory, request.Store.PartialFolder);

    public string PartialFile => Path.Join(Folder, "archive" + format.Extension);

    public async Task WriteAsync(TarProducer tar, CancellationToken cancel)
    {
        Disk.CreatePrivateDirectory(request.Store.Directory);
        FileTree.Delete(Folder);
        Disk.CreatePrivateDirectory(Folder);
        var expectedBytes = archiveStore.List().FirstOrDefault()?.Manifest?.TarSize;
        _writtenHash = await format.WriteAsync(
            PartialFile,
            async (output, token) => _totals = await tar.WriteAsync(output, expectedBytes, step, token),
            step,
            cancel);
        _unread = tar.Unread;
    }

    Task IPendingBackup.VerifyAsync(CancellationToken cancel) => VerifyOnceAsync(cancel);

    public async Task<BackupSummary> CommitAsync(CancellationToken cancel)
    {
        var hash = await VerifyOnceAsync(cancel);
        var size = new FileInfo(PartialFile).Length;
        var manifest = new Manifest(
            StateFile.Format,
            request.Store.Job,
            request.Time,
            hash,
            size,
            _totals.Bytes,
            _totals.Entries,
            [.. request.Sources.Select(source => source.Name)]);

        // Everything that needs space is written first, so that a full disk leaves nothing under a final name.
        var names = archiveStore.NamesFor(request, format.Extension);
        names = _unread.Count > 0 ? [names[0].AsPartial()] : names;
        var ready = names.Select((_, index) => index == 0 ? PartialFile : $"{PartialFile}.{index}").ToList();
        foreach (var copy in ready[1..])
        {
            Disk.LinkOrCopy(PartialFile, copy);
        }

        foreach (var file in ready)
        {
            StateFile.Write(file + Manifest.Extension, manifest, ManifestJson.Default.Manifest);
        }

        cancel.ThrowIfCancellationRequested();
        foreach (var (file, name) in ready.Zip(names))
        {
            File.Move(file + Manifest.Extension, Manifest.PathOf(request.Store, name), overwrite: true);
        }

        Disk.Flush(Path.GetDirectoryName(Folder)!);
        foreach (var (file, name) in ready.Zip(names))
        {
            File.Move(file, archiveStore.PathOf(name));
        }

        Disk.Flush(request.Store.Directory);
        if (_unread.Count > 0)
        {
            var olderPartials = archiveStore.List()
                .Where(archive => archive is { Name.IsPartial: true, ManifestError: not NewerFormatException })
                .Select(archive => archive.Name)
                .Where(name => name != names[0] && !request.KeepsAll && !request.Pinned.Contains(name.Id));
            archiveStore.Delete(olderPartials);
            throw new BackupException(
                $"tar could not read everything: {Words.Some(_unread)}. What it did read is in {names[0]}.");
        }

        _committed = names;
        return new BackupSummary(names[0].Id, _totals.Bytes, size);
    }

    public async Task<int> PruneAsync(CancellationToken cancel)
    {
        var archives = await archiveStore.ExamineAsync(cancel);
        var expired = ArchiveStore.Expired(request, _committed, archives);
        archiveStore.Delete(expired);
        archiveStore.Delete(archiveStore.Orphans());

        List<ArchiveName> damaged =
        [
            .. archives.Where(archive => archive.IsDamaged).Select(archive => archive.Name).Except(expired),
        ];
        archiveStore.Marks.KeepOnly(damaged.Select(archiveStore.PathOf));
        if (damaged.Count > 0)
        {
            step.Warn(
                "these archives are damaged, and do not count as backups: "
                + $"{Words.Some(damaged.Select(name => $"{name}"))}");
        }

        return expired.Count;
    }

    public void Dispose() => FileTree.Delete(Folder);

    /// <returns>The file's SHA-256.</returns>
    private async Task<string> VerifyOnceAsync(CancellationToken cancel) =>
        _verifiedHash ??= await FlushAndVerifyAsync(cancel);

    private async Task<string> FlushAndVerifyAsync(CancellationToken cancel)
    {
        step.Progress("verifying");
        Disk.Flush(PartialFile);
        if (!request.Verify)
        {
            return _writtenHash ?? await Manifest.HashAsync(PartialFile, cancel);
        }

        // Reading the archive from the page cache would say nothing about what the disk holds.
        Disk.DropFromCache(PartialFile);
        var hash = Manifest.HashAsync(PartialFile, cancel);
        try
        {
            var readBack = format.CanVerify ? ReadBackAsync(cancel) : Task.CompletedTask;
            await Task.WhenAll(hash, readBack);
            if (_writtenHash is not null && _writtenHash != await hash)
            {
                throw new InvalidDataException("its SHA-256 has changed");
            }

            return await hash;
        }
        catch (Exception error) when (error is InvalidDataException or BackupException)
        {
            throw new BackupException($"the new archive does not read back, and was discarded: {error.Message}", error);
        }
    }

    private async Task ReadBackAsync(CancellationToken cancel)
    {
        var scanner = new TarScanner();
        Pump scan = (tar, token) => scanner.CopyEntriesAsync(
            tar, Stream.Null, bytes => step.Progress("verifying", bytes, _totals.Bytes), token);
        await format.ReadAsync(PartialFile, scan, step, cancel);
        if (new TarTotals(scanner.Entries, scanner.Bytes) != _totals)
        {
            throw new InvalidDataException(
                $"it holds {scanner.Entries} entries in {scanner.Bytes} bytes, "
                + $"not {_totals.Entries} in {_totals.Bytes}");
        }
    }
}
