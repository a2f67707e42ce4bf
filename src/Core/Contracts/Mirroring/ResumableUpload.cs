using System.Security.Cryptography;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// Sends a large file, and keeps of an interrupted upload every leading byte that is still right. Those bytes are read
/// back and compared, because since then the file may have changed, or the server may have lost writes in a crash.
/// </summary>
internal sealed class ResumableUpload(IFolderStore store, string name, long size, StepContext step)
{
    /// <summary>A smaller file is sent again sooner than its remains are looked for.</summary>
    public const long SmallestFile = 1024 * 1024;

    private const int BlockSize = 64 * 1024;

    private long _kept;

    // The block that was read from the local file, and then found to differ.
    private byte[] _firstUnsent = [];

    /// <returns>The size and hash of the whole file.</returns>
    public async Task<(long Size, string Sha256)> SendAsync(Stream content, StreamMeter meter, CancellationToken cancel)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        await store.ReadUnfinishedAsync(
            name, size, (remains, token) => SkipEqualAsync(content, remains, hash, token), cancel);
        if (_kept > 0)
        {
            step.Log.Information("continuing {Name:l} after the {Size:l} that had arrived", name, Words.Size(_kept));
        }

        var sent = 0L;
        await store.ContinueAsync(name, _kept, WriteRestAsync, cancel);
        return (_kept + sent, Convert.ToHexStringLower(hash.GetHashAndReset()));

        async Task WriteRestAsync(Stream output, CancellationToken token)
        {
            sent += await meter.CopyAsync(new MemoryStream(_firstUnsent), output, hash, token);
            sent += await meter.CopyAsync(content, output, hash, token);
        }
    }

    private async Task SkipEqualAsync(Stream content, Stream remains, IncrementalHash hash, CancellationToken cancel)
    {
        var theirs = new byte[BlockSize];
        var ours = new byte[BlockSize];
        for (int length; (length = await remains.ReadAtLeastAsync(theirs, BlockSize, false, cancel)) > 0;)
        {
            var read = await content.ReadAtLeastAsync(ours.AsMemory(0, length), length, false, cancel);
            if (!ours.AsSpan(0, read).SequenceEqual(theirs.AsSpan(0, length)))
            {
                _firstUnsent = ours[..read];
                return;
            }

            hash.AppendData(ours, 0, read);
            _kept += read;
            step.Progress("comparing", _kept, size);
        }
    }
}
