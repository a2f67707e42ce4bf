using System.Threading.Channels;
using Serilog;
using VBackup.Core.Notifying;
using VBackup.Core.Platform;

namespace VBackup.Core.Reporting.Notifying;

/// <summary>
/// Delivers one notifier's notices in the background and in order. It keeps trying, because what broke a backup
/// has often broken the way to the notifier too, and the notifier's server may be a container that is just restarting.
/// </summary>
internal sealed class Outbox : IAsyncDisposable
{
    private const int MostWaiting = 500;

    private static readonly TimeSpan FirstPause = TimeSpan.FromSeconds(1), LongestPause = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan LongestWait = TimeSpan.FromDays(1);

    private readonly Channel<QueuedNotice> _queue;
    private readonly SemaphoreSlim _retryRequests = new(0);
    private readonly CancellationTokenSource _giveUp = new();
    private readonly ILogger _log;
    private readonly Task _delivery;

    // The notifier as it was last configured, so that waiting notices also go to a corrected address.
    private volatile NotifierClient _recipient;
    private volatile bool _isClosing;

    public Outbox(NotifierClient recipient, ILogger log)
    {
        _recipient = recipient;
        _log = log;
        _queue = Channel.CreateBounded<QueuedNotice>(
            new BoundedChannelOptions(MostWaiting) { FullMode = BoundedChannelFullMode.DropOldest },
            dropped => Drop(dropped, "too many are waiting"));
        _delivery = Task.Run(DeliverAllAsync);
    }

    /// <returns>A task that ends with the last try. False if the end of the process cut the tries short.</returns>
    public Task<bool> PostAsync(NotifierClient recipient, Notice notice)
    {
        var queued = new QueuedNotice(notice);
        _recipient = recipient;
        _queue.Writer.TryWrite(queued);
        _retryRequests.Release();
        return queued.Settled.Task;
    }

    public async ValueTask DisposeAsync()
    {
        _isClosing = true;
        _queue.Writer.TryComplete();
        _retryRequests.Release();
        _giveUp.CancelAfter(_recipient.Notifier.TimeLimit);
        await _delivery;
        _giveUp.Dispose();
        _retryRequests.Dispose();
    }

    private async Task DeliverAllAsync()
    {
        await foreach (var queued in _queue.Reader.ReadAllAsync())
        {
            if (await DeliverAsync(queued) is { } trouble)
            {
                Drop(queued, trouble);
            }

            queued.Settled.TrySetResult(true);
        }
    }

    /// <returns>Why the delivery was given up. Null if it succeeded, or if giving up is not worth a warning.</returns>
    private async Task<string?> DeliverAsync(QueuedNotice queued)
    {
        var pause = FirstPause;
        var hasWarned = false;
        string? cause = null;
        while (await TryAsync(queued) is { } trouble)
        {
            // If the process is ending, this attempt was merely cancelled, so the earlier cause is the one to report.
            cause = _giveUp.IsCancellationRequested ? cause ?? trouble.Message : trouble.Message;
            if (_recipient.Notifier.IsMonitor && (queued.Notice.Kind == NoticeKind.Started || _queue.Reader.Count > 0))
            {
                return null;
            }

            if (trouble.IsFinal || _giveUp.IsCancellationRequested || queued.Deadline.HasPassed)
            {
                return cause;
            }

            if (pause > FirstPause && !_isClosing && !hasWarned)
            {
                _log.Warning("{Type:l} reports are waiting to be delivered: {Problem:l}", _recipient.Type, cause);
                hasWarned = true;
            }

            Task wakeUp = _retryRequests.WaitAsync(_isClosing ? FirstPause : pause, _giveUp.Token);
            await wakeUp.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            pause = pause * 2 < LongestPause ? pause * 2 : LongestPause;
        }

        return null;
    }

    private Task<BackupException?> TryAsync(QueuedNotice queued)
    {
        while (_retryRequests.Wait(0))
        {
            // One try serves all requests for a retry that were made so far.
        }

        return _recipient.TryAsync(queued.Notice, _giveUp.Token);
    }

    private void Drop(QueuedNotice queued, string cause)
    {
        _log.Warning("{Type:l} reports were not delivered: {Problem:l}", _recipient.Type, cause);
        queued.Settled.TrySetResult(!_giveUp.IsCancellationRequested);
    }

    private sealed record QueuedNotice(Notice Notice)
    {
        public Deadline Deadline { get; } = new(LongestWait);

        public TaskCompletionSource<bool> Settled { get; } = new();
    }
}
