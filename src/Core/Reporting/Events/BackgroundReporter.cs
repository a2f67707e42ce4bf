using System.Threading.Channels;
using Serilog;
using VBackup.Core.Contracts;
using VBackup.Core.Model;
using VBackup.Core.Platform.Secrets;

namespace VBackup.Core.Reporting.Events;

/// <summary>
/// Feeds one reporter in the background and in order, so that a slow or dead one never delays a backup.
/// What cannot be delivered waits for a retry: the broker may be one of the containers being backed up.
/// </summary>
internal sealed class BackgroundReporter : IAsyncDisposable
{
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(500),
        IdleRetryPause = TimeSpan.FromSeconds(5);

    // How long the end of the process, or the next run's reports, wait for a reporter that makes no headway.
    private static readonly TimeSpan GracePeriod = TimeSpan.FromSeconds(3);

    private readonly Channel<RunEvent> _events = Channel.CreateUnbounded<RunEvent>();
    private readonly CancellationTokenSource _giveUp = new();
    private readonly Configured<IReporter> _reporter;
    private readonly ILogger _log;
    private readonly Task _delivery;
    private readonly Task _earlierDelivery;
    private volatile bool _runEnded, _isClosing;
    private bool _everDelivered;
    private string _lastProblem = "it did not answer in time";

    /// <param name="earlier">The delivery of the last run's reports, which go first.</param>
    public BackgroundReporter(Configured<IReporter> reporter, SecretResolver secrets, ILogger log, Task earlier)
    {
        _reporter = reporter;
        _log = log;
        _earlierDelivery = earlier;
        _delivery = Task.Run(() => DeliverAllAsync(secrets));
    }

    public void Enqueue(RunEvent runEvent)
    {
        if (runEvent is not (StepProgressed or StepPassedOver or StepStalled))
        {
            _events.Writer.TryWrite(runEvent);
        }

        if (runEvent is RunFinished)
        {
            _runEnded = _events.Writer.TryComplete();
        }
    }

    public async ValueTask DisposeAsync()
    {
        _isClosing = true;
        _events.Writer.TryComplete();
        await _earlierDelivery;
        _giveUp.CancelAfter(GracePeriod);
        await _delivery;
        _giveUp.Dispose();
    }

    private async Task DeliverAllAsync(SecretResolver secrets)
    {
        try
        {
            await using var reporter = _reporter.Instance;
            await _earlierDelivery;
            await secrets.ResolveAsync(_reporter.Secrets, _giveUp.Token);
            await foreach (var runEvent in _events.Reader.ReadAllAsync(_giveUp.Token))
            {
                await DeliverAsync(runEvent);
                _everDelivered = true;
                if (_isClosing)
                {
                    _giveUp.CancelAfter(GracePeriod);
                }
            }
        }
        catch (Exception error)
        {
            _log.Warning(
                "{Type:l} reports were not delivered: {Problem:l}",
                _reporter.Type,
                _giveUp.IsCancellationRequested ? _lastProblem : error.Message);
        }
    }

    private async Task DeliverAsync(RunEvent runEvent)
    {
        var hasWarned = false;
        var triesSinceEnd = 0;
        while (true)
        {
            try
            {
                await _reporter.Instance.ReportAsync(runEvent, _giveUp.Token);
                return;
            }
            catch (Exception error) when (!_giveUp.IsCancellationRequested && (_everDelivered || !_isClosing))
            {
                _lastProblem = error.Message;
                var isIdle = RetryPause * triesSinceEnd >= GracePeriod;
                if (isIdle && !_isClosing && !hasWarned)
                {
                    _log.Warning(
                        "{Type:l} reports are waiting to be delivered: {Problem:l}", _reporter.Type, _lastProblem);
                    hasWarned = true;
                }

                await Task.Delay(isIdle ? IdleRetryPause : RetryPause, _giveUp.Token);
            }

            if (_runEnded)
            {
                triesSinceEnd++;
            }
        }
    }
}
