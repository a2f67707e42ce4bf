using Docker.DotNet.Handler.Abstractions;
using VBackup.Core.Platform.Tools;

namespace VBackup.Modules.Docker.Connecting;

/// <summary>
/// The input and output of a running ssh, as one stream. A broken link is an error, and never the end of the data.
/// </summary>
internal sealed class SshConnection : WriteClosableStream
{
    private const int SshFailed = 255;

    private static readonly TimeSpan TimeToExplain = TimeSpan.FromSeconds(1);

    private readonly ChildProcess _ssh;
    private readonly Func<string, string> _explain;
    private readonly Task<string> _errors;
    private bool _hasAnswered;
    private int _isDisposed;

    /// <param name="explain">Turns what ssh has said into a cause.</param>
    public SshConnection(ChildProcess ssh, Func<string, string> explain)
    {
        _ssh = ssh;
        _explain = explain;
        _errors = new StreamReader(ssh.Errors).ReadToEndAsync();
        Pipes.Widen(ssh.Input);
        Pipes.Widen(ssh.Output);
    }

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override bool CanCloseWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => throw new NotSupportedException();
        set => throw new NotSupportedException();
    }

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        var read = await _ssh.Output.ReadAsync(buffer, cancellationToken);
        if (read == 0 && !buffer.IsEmpty)
        {
            await RequireNoFailureAsync();
        }

        _hasAnswered |= read > 0;
        return read;
    }

    public override async ValueTask WriteAsync(
        ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        try
        {
            await _ssh.Input.WriteAsync(buffer, cancellationToken);
        }
        catch (IOException)
        {
            await RequireNoFailureAsync();
            throw;
        }
    }

    public override Task<int> ReadAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        ReadAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public override Task WriteAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        WriteAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public override int Read(byte[] buffer, int offset, int count) =>
        ReadAsync(buffer, offset, count).GetAwaiter().GetResult();

    public override void Write(byte[] buffer, int offset, int count) =>
        WriteAsync(buffer, offset, count).GetAwaiter().GetResult();

    public override void CloseWrite() => _ssh.Input.Dispose();

    public override void Flush()
    {
    }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        if (disposing && Interlocked.Exchange(ref _isDisposed, 1) == 0)
        {
            _ssh.Input.Dispose();
            _ = EndAsync();
        }

        base.Dispose(disposing);
    }

    private async Task EndAsync()
    {
        if (_ssh.Exited.IsCompleted)
        {
            await _ssh.Output.DisposeAsync();
        }
        else
        {
            await _ssh.EndAsync();
        }

        await _ssh.DisposeAsync();
    }

    private async Task RequireNoFailureAsync()
    {
        await Task.WhenAll(_ssh.Exited, _errors)
            .WaitAsync(TimeToExplain)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!_hasAnswered || _ssh.Exited is { IsCompletedSuccessfully: true, Result: SshFailed })
        {
            throw new IOException(_explain(_errors.IsCompletedSuccessfully ? _errors.Result : ""));
        }
    }
}
