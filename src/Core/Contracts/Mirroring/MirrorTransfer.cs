using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Moves the content of single files to and from a mirror, through its cipher.</summary>
internal sealed class MirrorTransfer(Mirror mirror, IMirrorCipher? cipher, StepContext step)
{
    // Up to this size, a file is fetched into memory, which is faster than a pipe between two threads.
    private const int LargestBuffered = 64 * 1024;

    /// <summary>A cipher gives other bytes each time, so only a plain file's upload can be continued.</summary>
    public bool IsResumable(MirrorEntry entry) =>
        cipher is null && mirror.Store is IFolderStore && entry.Size >= ResumableUpload.SmallestFile;

    /// <summary>Sends the files that can go in batches, and passes the others over.</summary>
    /// <returns>Each file, with its completed entry if it was sent.</returns>
    public IAsyncEnumerable<(LocalEntry Item, MirrorEntry? Sent)> SendSmallFilesAsync(
        IEnumerable<LocalEntry> items, bool mayBatch, StreamMeter meter, CancellationToken cancel) =>
        mayBatch && cipher is null && mirror.Store is IFolderStore { WritesBatches: true } store
            ? new BatchSender(mirror, store, meter).SendAsync(items, cancel)
            : items.Select(item => (item, (MirrorEntry?)null)).ToAsyncEnumerable();

    /// <returns>The entry, completed with the size and hash of the stored file.</returns>
    public async Task<MirrorEntry> SendAsync(
        MirrorEntry entry, Pump writePlain, StreamMeter meter, CancellationToken cancel)
    {
        if (IsResumable(entry))
        {
            var upload = new ResumableUpload((IFolderStore)mirror.Store, mirror.NameOf(entry), entry.Size, step);
            Pump send = async (plain, token) => entry = entry.Stored(await upload.SendAsync(plain, meter, token));
            await Pumps.ConnectAsync(writePlain, send, cancel);
            return entry;
        }

        await mirror.Store.WriteAsync(mirror.NameOf(entry), entry.Size, WriteAsync, cancel);
        return entry;

        Task WriteAsync(Stream output, CancellationToken token)
        {
            Pump measure = async (stored, inner) => entry = entry.Stored(await meter.CopyAsync(stored, output, inner));
            return cipher?.EncryptAsync(writePlain, measure, token) ?? Pumps.ConnectAsync(writePlain, measure, token);
        }
    }

    /// <exception cref="InvalidDataException">The stored file differs from the file that was sent.</exception>
    /// <returns>The entry, completed with the size and hash of the stored file.</returns>
    public async Task<MirrorEntry> ReceiveAsync(
        MirrorEntry entry, Pump readPlain, StreamMeter meter, CancellationToken cancel)
    {
        var found = entry;
        Pump download = (output, token) => mirror.Store.ReadAsync(
            mirror.NameOf(entry),
            async (stored, inner) => found = entry.Stored(await meter.CopyAsync(stored, output, inner)),
            token);
        if (cipher is not null)
        {
            await cipher.DecryptAsync(download, readPlain, cancel);
        }
        else if (mirror.FileOf(entry)?.Size <= LargestBuffered)
        {
            using var content = new MemoryStream();
            await download(content, cancel);
            content.Position = 0;
            await readPlain(content, cancel);
        }
        else
        {
            await Pumps.ConnectAsync(download, readPlain, cancel);
        }

        if (entry.Sha256 is not null && entry.Sha256 != found.Sha256)
        {
            throw new InvalidDataException("its SHA-256 is not the one that it was sent with");
        }

        return found;
    }

    /// <summary>Compares only the hash of the stored bytes, so that a wrong key is not taken for damage.</summary>
    public async Task<bool> WasAlteredAsync(MirrorEntry entry, CancellationToken cancel)
    {
        if (entry.Sha256 is null || mirror.FileOf(entry) is null)
        {
            return false;
        }

        var hash = entry.Sha256;
        var meter = new StreamMeter(null, bytes => step.Progress("comparing", bytes, entry.StoredSize));
        Pump digest = async (stored, token) => hash = (await meter.CopyAsync(stored, Stream.Null, token)).Sha256;
        await mirror.Store.ReadAsync(mirror.NameOf(entry), digest, cancel);
        return hash != entry.Sha256;
    }
}
