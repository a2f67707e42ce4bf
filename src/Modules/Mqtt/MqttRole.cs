using System.Security.Cryptography;

namespace VBackup.Modules.Mqtt;

/// <summary>What one client is to the broker.</summary>
internal sealed record MqttRole
{
    /// <summary>
    /// A broker drops the older of two clients that share one. For a client that comes back, that settles
    /// its dead connection's last will at once, instead of letting it strike later.
    /// </summary>
    public string Id { get; init; } = RandomNumberGenerator.GetHexString(12, lowercase: true);

    /// <summary>What the broker publishes if the connection breaks.</summary>
    public MqttMessage? Will { get; init; }

    public IReadOnlyList<string> Subscriptions { get; init; } = [];

    /// <summary>Whether the broker keeps messages while the client is away.</summary>
    public bool MissesNothing { get; init; }
}
