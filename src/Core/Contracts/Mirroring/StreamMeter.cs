using System.Security.Cryptography;
using VBackup.Core.Platform;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Copies streams, and counts, hashes and paces the bytes on their way.</summary>
/// <param name="limit">The most bytes a second, or null for no limit.</param>
internal sealed class StreamMeter(long? limit, Action<long> progress)
{
    private const int BufferSize = 256 * 1024;

    private static readonly TimeSpan LongestBurst = TimeSpan.FromMilliseconds(250);

    private readonly byte[] _buffer = new byte[Math.Clamp(limit / 4 ?? BufferSize, 256, BufferSize)];
    private readonly Deadline _timer = Deadline.Unlimited();

    // The time on the timer at which the limit allows all bytes so far to have been sent.
    private TimeSpan _freeAt;

    /// <summary>The bytes of all copies so far.</summary>
    public long Bytes { get; private set; }

    /// <summary>Counts bytes that were sent in another way.</summary>
    public void Count(long bytes)
    {
        Bytes += bytes;
        progress(Bytes);
    }

    public async Task<(long Size, string Sha256)> CopyAsync(Stream from, Stream to, CancellationToken cancel)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        var size = await CopyAsync(from, to, hash, cancel);
        return (size, Convert.ToHexStringLower(hash.GetHashAndReset()));
    }

    /// <summary>Copies a part of a file, adds it to the file's hash, and returns its size.</summary>
    public async Task<long> CopyAsync(Stream from, Stream to, IncrementalHash hash, CancellationToken cancel)
    {
        var before = Bytes;
        for (int read; (read = await ReadAsync(from, cancel)) > 0;)
        {
            hash.AppendData(_buffer, 0, read);
            await PaceAsync(read, cancel);
            await to.WriteAsync(_buffer.AsMemory(0, read), cancel);
            Count(read);
        }

        return Bytes - before;
    }

    /// <summary>Reads a file on this thread. Handing a read to another takes longer than a small file does.</summary>
    private ValueTask<int> ReadAsync(Stream from, CancellationToken cancel)
    {
        cancel.ThrowIfCancellationRequested();
        return from is FileStream ? ValueTask.FromResult(from.Read(_buffer)) : from.ReadAsync(_buffer, cancel);
    }

    private async Task PaceAsync(int bytes, CancellationToken cancel)
    {
        if (limit is not { } rate)
        {
            return;
        }

        // Time in which nothing was sent earns no more than a short burst.
        var now = _timer.Elapsed;
        var start = _freeAt > now - LongestBurst ? _freeAt : now - LongestBurst;
        _freeAt = start + TimeSpan.FromSeconds((double)bytes / rate);
        if (_freeAt > now)
        {
            await Task.Delay(_freeAt - now, cancel);
        }
    }
}
