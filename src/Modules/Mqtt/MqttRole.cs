using System.Security.Cryptography;

namespace VBackup.Modules.Mqtt;

/// <summary>How one client presents itself to the broker: its id, its last will and its subscriptions.</summary>
internal sealed record MqttRole
{
    /// <summary>
    /// The client id. A broker drops the older of two clients with the same id. When a client reconnects, its dead
    /// connection's last will is therefore published at once, rather than at some later time.
    /// </summary>
    public string Id { get; init; } = RandomNumberGenerator.GetHexString(12, lowercase: true);

    /// <summary>What the broker publishes if the connection breaks.</summary>
    public MqttMessage? Will { get; init; }

    public IReadOnlyList<string> Subscriptions { get; init; } = [];

    /// <summary>Whether the broker keeps messages while the client is away.</summary>
    public bool MissesNothing { get; init; }
}
