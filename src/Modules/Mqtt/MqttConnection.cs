using MQTTnet;
using MQTTnet.Exceptions;
using MQTTnet.Protocol;
using VBackup.Core;

namespace VBackup.Modules.Mqtt;

/// <summary>A connection to a broker that is made on first use, and made again after it was lost.</summary>
/// <param name="will">What the broker publishes if this process dies.</param>
internal sealed class MqttConnection(MqttLogin login, (string Topic, string Payload) will) : IAsyncDisposable
{
    private static readonly TimeSpan TimeToSayGoodbye = TimeSpan.FromSeconds(1);

    private IMqttClient? _client;

    private MqttQualityOfServiceLevel Qos => (MqttQualityOfServiceLevel)login.Qos;

    public async Task PublishAsync(string topic, string payload, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(login.ConnectTimeoutSec);
        try
        {
            var client = _client is { IsConnected: true } ? _client : await ConnectAsync(limit.Token);
            await client.PublishStringAsync(topic, payload, Qos, retain: false, limit.Token);
        }
        catch (Exception error) when (error is MqttCommunicationException or OperationCanceledException && !cancel.IsCancellationRequested)
        {
            Drop();
            var trouble = limit.IsCancellationRequested ? "does not answer" : $"failed: {error.GetBaseException().Message}";
            throw new BackupException($"the broker at {login.Address} {trouble}", error);
        }
    }

    /// <summary>An orderly goodbye keeps the broker from publishing the will.</summary>
    public async ValueTask DisposeAsync()
    {
        if (_client is { IsConnected: true })
        {
            await _client.DisconnectAsync().WaitAsync(TimeToSayGoodbye).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        Drop();
    }

    private async Task<IMqttClient> ConnectAsync(CancellationToken cancel)
    {
        Drop();
        _client = new MqttClientFactory().CreateMqttClient();
        var options = login.ToClientOptions()
            .WithWillTopic(will.Topic)
            .WithWillPayload(will.Payload)
            .WithWillQualityOfServiceLevel(Qos)
            .WithWillRetain(login.Retain);
        var answer = await _client.ConnectAsync(options.Build(), cancel);
        return answer.ResultCode == MqttClientConnectResultCode.Success
            ? _client
            : throw new BackupException($"the broker at {login.Address} refused the login ({answer.ResultCode}). Check user and password.");
    }

    private void Drop()
    {
        _client?.Dispose();
        _client = null;
    }
}
