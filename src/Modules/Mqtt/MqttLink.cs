using System.Collections.Concurrent;
using System.Threading.Channels;
using Serilog;
using Serilog.Core;
using VBackup.Core;
using VBackup.Core.Platform;

namespace VBackup.Modules.Mqtt;

/// <summary>
/// Stays connected to a broker: reconnects after a loss, subscribes again, and hands over all events in order.
/// </summary>
internal sealed class MqttLink : IAsyncDisposable
{
    private const int LongestBacklog = 100;

    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(5);

    private readonly Channel<MqttEvent?> _events = Channel.CreateBounded<MqttEvent?>(LongestBacklog);
    private readonly CancellationTokenSource _closing = new();
    private readonly MqttLogin _login;
    private readonly ILogger _log;
    private readonly ILogger _outageLog;
    private readonly Task _keepingUp;
    private readonly ConcurrentQueue<MqttConnection> _unannouncedConnections = new();

    // The connection that the reader has been told of. Nothing meant for a lost connection may go out on the next one.
    private MqttConnection? _connection;

    /// <param name="warnsOfOutages">
    /// Whether to log outages. Only one of a process's links to a broker should log them.
    /// </param>
    public MqttLink(MqttLogin login, MqttRole role, ILogger log, bool warnsOfOutages = false)
    {
        _login = login;
        _log = log;
        _outageLog = warnsOfOutages ? log : Logger.None;
        _keepingUp = Task.Run(() => KeepUpAsync(role, _closing.Token));
    }

    public bool IsUp => _connection is { IsOpen: true };

    /// <summary>Why the link is down, or null while no reason is known.</summary>
    public BackupException? Trouble { get; private set; }

    /// <summary>
    /// Waits for the next event. Returns null when the time is up, or after a <see cref="Nudge"/>.
    /// Only one reader may wait at a time.
    /// </summary>
    public async Task<MqttEvent?> NextAsync(TimeSpan patience, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(patience);
        try
        {
            var next = await _events.Reader.ReadAsync(limit.Token);
            if (next is LinkChanged { IsUp: true })
            {
                _unannouncedConnections.TryDequeue(out _connection);
            }

            return next;
        }
        catch (OperationCanceledException) when (!cancel.IsCancellationRequested)
        {
            return null;
        }
    }

    /// <summary>Waits for the first connection, or throws. For callers that cannot go on without the broker.</summary>
    public async Task RequireAsync(CancellationToken cancel)
    {
        var deadline = new Deadline(_login.ConnectTimeoutSec);
        while (await NextAsync(deadline.Left, cancel) is not LinkChanged { IsUp: true })
        {
            if (Trouble is { IsFinal: true } || deadline.HasPassed)
            {
                throw Trouble ?? new BackupException($"the broker at {_login.Address} does not answer");
            }
        }
    }

    /// <summary>Wakes the reader.</summary>
    public void Nudge() => _events.Writer.TryWrite(null);

    /// <summary>
    /// Returns false if the link is down. A message that the broker refuses is logged and counts as sent, as a retry
    /// would not help.
    /// </summary>
    public async Task<bool> TryPublishAsync(MqttMessage message)
    {
        try
        {
            if (_connection is not { IsOpen: true } connection)
            {
                return false;
            }

            await connection.PublishAsync(message, CancellationToken.None);
            return true;
        }
        catch (BackupException error) when (error.IsFinal)
        {
            _log.Warning("{Problem:l}", error.Message);
            return true;
        }
        catch (BackupException)
        {
            return false;
        }
    }

    public async ValueTask DisposeAsync()
    {
        await _closing.CancelAsync();
        await _keepingUp;
        _closing.Dispose();
    }

    private async Task KeepUpAsync(MqttRole role, CancellationToken closing)
    {
        try
        {
            for (var pause = FirstPause; ; pause = pause * 2 < LongestPause ? pause * 2 : LongestPause)
            {
                var stableAfter = new Deadline(LongestPause);
                var wasUp = await ConnectAndListenAsync(role, closing);
                pause = wasUp && stableAfter.HasPassed ? FirstPause : pause;
                await _events.Writer.WriteAsync(wasUp ? new LinkChanged(IsUp: false) : null, closing);
                await Task.Delay(pause, closing);
            }
        }
        catch (Exception error)
        {
            // The reader must not wait for ever on a link that is no longer kept up.
            _events.Writer.Complete(closing.IsCancellationRequested ? null : error);
        }
    }

    /// <returns>Whether the connection was made.</returns>
    private async Task<bool> ConnectAndListenAsync(MqttRole role, CancellationToken closing)
    {
        try
        {
            await using var connection = await MqttConnection.OpenAsync(_login, role, closing);
            if (Trouble is not null)
            {
                _outageLog.Information("the broker at {Address:l} is back", _login.Address);
            }

            if (connection.Refused.Count > 0)
            {
                _log.Warning("the broker does not let this login read {Topics:l}", Words.List(connection.Refused));
            }

            Trouble = null;
            _unannouncedConnections.Enqueue(connection);
            await _events.Writer.WriteAsync(new LinkChanged(IsUp: true), closing);
            await foreach (var message in connection.Received.ReadAllAsync(closing))
            {
                await _events.Writer.WriteAsync(message, closing);
            }

            NoteTrouble(new BackupException($"the connection to the broker at {_login.Address} was lost"));
            return true;
        }
        catch (BackupException error)
        {
            NoteTrouble(error);
            return false;
        }
    }

    private void NoteTrouble(BackupException trouble)
    {
        if (Trouble is null || (trouble.IsFinal && !Trouble.IsFinal))
        {
            _outageLog.Warning("{Problem:l}. Trying again.", trouble.Message.TrimEnd('.'));
        }

        Trouble = trouble;
    }
}
