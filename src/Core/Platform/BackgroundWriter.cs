namespace VBackup.Core.Platform;

/// <summary>
/// Does writes on another thread, in order, for callers that must not wait for a disk that hangs.
/// </summary>
internal sealed class BackgroundWriter
{
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(2);

    private readonly Lock _gate = new();
    private Task _lastWrite = Task.CompletedTask;
    private volatile Task _lateWrite = Task.CompletedTask;

    /// <summary>Ends when all writes so far have ended, whether or not they have succeeded.</summary>
    public Task Written => Post(() => { });

    /// <returns>A task that ends with the write.</returns>
    public Task Post(Action write)
    {
        using var turn = _gate.EnterScope();
        _lastWrite = _lastWrite.ContinueWith(_ => write(), TaskScheduler.Default);
        return _lastWrite;
    }

    /// <summary>
    /// Waits for a write and throws its error, but only for two seconds, and not at all while an earlier one is late.
    /// </summary>
    public async Task WriteAsync(Action write)
    {
        var writing = Post(write);
        if (!_lateWrite.IsCompleted)
        {
            return;
        }

        if (await writing.EndsWithinAsync(LongestWait))
        {
            await writing;
        }
        else
        {
            _lateWrite = writing;
        }
    }

    /// <inheritdoc cref="WriteAsync"/>
    public void Write(Action write) => WriteAsync(write).GetAwaiter().GetResult();
}
