using System.Threading.Channels;
using Serilog;
using VBackup.Core.Notifying;

namespace VBackup.Core.Reporting.Notifying;

/// <summary>
/// Delivers one notifier's notices in the background and in order. It keeps trying, because what broke a backup
/// has often broken the way to the notifier too, and that may itself be a container which is just starting again.
/// </summary>
internal sealed class Outbox : IAsyncDisposable
{
    private const int MostWaiting = 500;

    private static readonly TimeSpan FirstPause = TimeSpan.FromSeconds(1), LongestPause = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan LongestWait = TimeSpan.FromDays(1);

    private readonly Channel<Letter> _letters;
    private readonly SemaphoreSlim _nudges = new(0);
    private readonly CancellationTokenSource _giveUp = new();
    private readonly ILogger _log;
    private readonly Task _delivery;

    // The latest, so that a corrected address also serves what is waiting.
    private volatile NotifierClient _recipient;
    private volatile bool _isClosing;

    public Outbox(NotifierClient recipient, ILogger log)
    {
        (_recipient, _log) = (recipient, log);
        _letters = Channel.CreateBounded<Letter>(
            new BoundedChannelOptions(MostWaiting) { FullMode = BoundedChannelFullMode.DropOldest },
            dropped => Drop(dropped, "too many are waiting"));
        _delivery = Task.Run(DeliverAllAsync);
    }

    /// <returns>Ends with the last try. False if the end of the process cut the tries short.</returns>
    public Task<bool> PostAsync(NotifierClient recipient, Notice notice)
    {
        var letter = new Letter(notice);
        _recipient = recipient;
        _letters.Writer.TryWrite(letter);
        _nudges.Release();
        return letter.Settled.Task;
    }

    public async ValueTask DisposeAsync()
    {
        _isClosing = true;
        _letters.Writer.TryComplete();
        _nudges.Release();
        _giveUp.CancelAfter(_recipient.Notifier.TimeLimit);
        await _delivery;
        _giveUp.Dispose();
        _nudges.Dispose();
    }

    private async Task DeliverAllAsync()
    {
        await foreach (var letter in _letters.Reader.ReadAllAsync())
        {
            if (await DeliverAsync(letter) is { } trouble)
            {
                Drop(letter, trouble);
            }

            letter.Settled.TrySetResult(true);
        }
    }

    /// <returns>Why it was given up, if that is worth a warning.</returns>
    private async Task<string?> DeliverAsync(Letter letter)
    {
        var (pause, hasWarned, cause) = (FirstPause, false, (string?)null);
        while (await TryAsync(letter) is { } trouble)
        {
            // A try that the end of the process cut short says less than the one before it.
            cause = _giveUp.IsCancellationRequested ? cause ?? trouble.Message : trouble.Message;
            if (_recipient.Notifier.IsMonitor && (letter.Notice.Kind == NoticeKind.Started || _letters.Reader.Count > 0))
            {
                return null;
            }

            if (trouble.IsFinal || _giveUp.IsCancellationRequested || TimeProvider.System.GetElapsedTime(letter.Posted) > LongestWait)
            {
                return cause;
            }

            if (pause > FirstPause && !_isClosing && !hasWarned)
            {
                _log.Warning("{Type:l} reports are waiting to be delivered: {Problem:l}", _recipient.Type, cause);
                hasWarned = true;
            }

            await ((Task)_nudges.WaitAsync(_isClosing ? FirstPause : pause, _giveUp.Token))
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            pause = pause * 2 < LongestPause ? pause * 2 : LongestPause;
        }

        return null;
    }

    private Task<BackupException?> TryAsync(Letter letter)
    {
        while (_nudges.Wait(0))
        {
            // This try answers all nudges so far.
        }

        return _recipient.TryAsync(letter.Notice, _giveUp.Token);
    }

    private void Drop(Letter letter, string cause)
    {
        _log.Warning("{Type:l} reports were not delivered: {Problem:l}", _recipient.Type, cause);
        letter.Settled.TrySetResult(!_giveUp.IsCancellationRequested);
    }

    private sealed record Letter(Notice Notice)
    {
        public long Posted { get; } = TimeProvider.System.GetTimestamp();

        public TaskCompletionSource<bool> Settled { get; } = new();
    }
}
