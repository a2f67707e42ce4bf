using System.Buffers;
using System.Security.Authentication;
using System.Security.Cryptography;
using System.Text;
using System.Text.Unicode;
using System.Threading.Channels;
using MQTTnet;
using MQTTnet.Exceptions;
using MQTTnet.Protocol;
using VBackup.Core;

namespace VBackup.Modules.Mqtt;

/// <summary>
/// One connection to a broker. Every failure of the connection becomes a <see cref="BackupException"/>.
/// </summary>
internal sealed class MqttConnection : IAsyncDisposable
{
    private const int LongestBacklog = 100;

    private static readonly TimeSpan TimeToSayGoodbye = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan SessionLifetime = TimeSpan.FromDays(7);

    private readonly IMqttClient _client = new MqttClientFactory().CreateMqttClient();
    private readonly Channel<MqttMessage> _received = Channel.CreateBounded<MqttMessage>(LongestBacklog);
    private readonly MqttLogin _login;
    private bool _isClosed;

    private MqttConnection(MqttLogin login)
    {
        _login = login;
        _client.ApplicationMessageReceivedAsync += async arrival =>
        {
            var message = Read(arrival.ApplicationMessage);
            while (await _received.Writer.WaitToWriteAsync() && !_received.Writer.TryWrite(message))
            {
                // A flood waits at the broker or, with QoS 0, in the library's own queue.
            }
        };
        _client.DisconnectedAsync += _ => Task.FromResult(_received.Writer.TryComplete());
    }

    public bool IsOpen => !_isClosed && _client.IsConnected;

    /// <summary>The messages that arrive. The channel completes when the connection ends.</summary>
    public ChannelReader<MqttMessage> Received => _received.Reader;

    /// <summary>The subscriptions that the broker turned down.</summary>
    public IReadOnlyList<string> Refused { get; private set; } = [];

    private MqttQualityOfServiceLevel Qos => (MqttQualityOfServiceLevel)_login.Qos;

    public static async Task<MqttConnection> OpenAsync(MqttLogin login, MqttRole role, CancellationToken cancel)
    {
        var connection = new MqttConnection(login);
        try
        {
            await connection.TalkAsync(limit => connection.ConnectAsync(role, limit), cancel);
            return connection;
        }
        catch
        {
            await connection.DisposeAsync();
            throw;
        }
    }

    public Task PublishAsync(MqttMessage message, CancellationToken cancel) => TalkAsync(
        async limit =>
        {
            var answer = await _client.PublishStringAsync(message.Topic, message.Payload, Qos, message.Retained, limit);
            if (!answer.IsSuccess)
            {
                throw new BackupException(
                    $"the broker at {_login.Address} refused a message on {message.Topic} ({answer.ReasonCode})")
                {
                    IsFinal = true,
                };
            }
        },
        cancel);

    /// <summary>Disconnects in an orderly way, which keeps the broker from publishing the last will.</summary>
    public async ValueTask DisposeAsync()
    {
        if (IsOpen)
        {
            await _client.DisconnectAsync()
                .WaitAsync(TimeToSayGoodbye)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        Close();
    }

    private static MqttMessage Read(MqttApplicationMessage message) =>
        message.Payload.Length <= MqttMessage.LargestPayload && message.Payload.ToArray() is var bytes
        && Utf8.IsValid(bytes)
            ? new MqttMessage(message.Topic, Encoding.UTF8.GetString(bytes).TrimStart('\uFEFF'), message.Retain)
            : new MqttMessage(message.Topic, "", message.Retain) { IsUnreadable = true };

    private async Task ConnectAsync(MqttRole role, CancellationToken cancel)
    {
        var options = _login.ToClientOptions().WithClientId($"vbackup-{role.Id}").WithCleanSession(!role.MissesNothing);
        if (role.MissesNothing && _login.SpeaksVersion5)
        {
            options.WithSessionExpiryInterval((uint)SessionLifetime.TotalSeconds);
        }

        if (role.Will is { } will)
        {
            options.WithWillTopic(will.Topic).WithWillPayload(will.Payload).WithWillRetain(will.Retained)
                .WithWillQualityOfServiceLevel(Qos);
        }

        var code = (await _client.ConnectAsync(options.Build(), cancel)).ResultCode;
        if (code != MqttClientConnectResultCode.Success)
        {
            throw new BackupException(
                $"the broker at {_login.Address} refused the login ({code}). Check user and password.")
            {
                IsFinal = code is MqttClientConnectResultCode.NotAuthorized
                    or MqttClientConnectResultCode.BadUserNameOrPassword,
            };
        }

        if (role.Subscriptions.Count > 0)
        {
            var filters = role.Subscriptions.Distinct()
                .Aggregate(new MqttClientSubscribeOptionsBuilder(), (all, topic) => all.WithTopicFilter(topic, Qos));
            var refusals = (await _client.SubscribeAsync(filters.Build(), cancel)).Items
                .Where(item => item.ResultCode > MqttClientSubscribeResultCode.GrantedQoS2);
            Refused = [.. refusals.Select(item => item.TopicFilter.Topic)];
        }
    }

    private async Task TalkAsync(Func<CancellationToken, Task> talk, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(_login.ConnectTimeoutSec);
        try
        {
            await talk(limit.Token);
        }
        catch (Exception error) when (error is MqttCommunicationException or MqttProtocolViolationException
            or OperationCanceledException or ObjectDisposedException or IOException or UnauthorizedAccessException
            or CryptographicException)
        {
            cancel.ThrowIfCancellationRequested();
            Close();
            var trouble = error.GetBaseException() switch
            {
                _ when limit.IsCancellationRequested => "does not answer",
                AuthenticationException => "has a certificate that is not trusted. Check ca_file and host.",
                var cause => $"failed: {cause.Message}",
            };
            throw new BackupException($"the broker at {_login.Address} {trouble}", error);
        }
    }

    private void Close()
    {
        if (!Interlocked.Exchange(ref _isClosed, true))
        {
            _received.Writer.TryComplete();
            _client.Dispose();
        }
    }
}
