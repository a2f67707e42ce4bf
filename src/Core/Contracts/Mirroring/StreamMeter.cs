using System.Security.Cryptography;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Copies a stream, and on the way counts, hashes and paces it.</summary>
/// <param name="limit">In bytes a second.</param>
internal sealed class StreamMeter(long? limit, Action<long> progress)
{
    private const int BufferSize = 256 * 1024;

    private readonly byte[] _buffer = new byte[Math.Clamp(limit / 4 ?? BufferSize, 256, BufferSize)];
    private long _freeAt = TimeProvider.System.GetTimestamp();

    /// <summary>Of all copies so far.</summary>
    public long Bytes { get; private set; }

    public async Task<(long Size, string Sha256)> CopyAsync(Stream from, Stream to, CancellationToken cancel)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        var before = Bytes;
        for (int read; (read = await from.ReadAsync(_buffer, cancel)) > 0;)
        {
            hash.AppendData(_buffer, 0, read);
            await PaceAsync(read, cancel);
            await to.WriteAsync(_buffer.AsMemory(0, read), cancel);
            progress(Bytes += read);
        }

        return (Bytes - before, Convert.ToHexStringLower(hash.GetHashAndReset()));
    }

    private async Task PaceAsync(int bytes, CancellationToken cancel)
    {
        if (limit is not { } rate)
        {
            return;
        }

        // Time in which nothing was sent earns no more than a short burst.
        var clock = TimeProvider.System;
        var now = clock.GetTimestamp();
        _freeAt = Math.Max(_freeAt, now - (clock.TimestampFrequency / 4)) + (bytes * clock.TimestampFrequency / rate);
        if (_freeAt > now)
        {
            await Task.Delay(clock.GetElapsedTime(now, _freeAt), cancel);
        }
    }
}
