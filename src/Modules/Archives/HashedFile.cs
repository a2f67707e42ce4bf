using System.Security.Cryptography;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Archives;

/// <summary>
/// A new file that is hashed as it is written.
/// The kernel starts writing to the disk at once, so the final flush is short.
/// </summary>
internal sealed class HashedFile(string path) : Stream
{
    private const long FlushBatch = 8 * 1024 * 1024;

    private readonly FileStream _file = Disk.CreatePrivateFile(path);
    private readonly IncrementalHash _hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
    private long _flushStartedUpTo;

    public string Sha256 => Convert.ToHexStringLower(_hash.GetCurrentHash());

    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => _file.Length;

    public override long Position { get => _file.Position; set => throw new NotSupportedException(); }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        _hash.AppendData(buffer);
        _file.Write(buffer);
        if (Position - _flushStartedUpTo >= FlushBatch)
        {
            Disk.StartFlush(_file.SafeFileHandle, _flushStartedUpTo, Position - _flushStartedUpTo);
            _flushStartedUpTo = Position;
        }
    }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    /// <summary>Writes synchronously, because a file's asynchronous write would only block another thread.</summary>
    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        cancellationToken.ThrowIfCancellationRequested();
        Write(buffer.Span);
        return ValueTask.CompletedTask;
    }

    public override void Flush()
    {
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            _file.Dispose();
            _hash.Dispose();
        }

        base.Dispose(disposing);
    }
}
