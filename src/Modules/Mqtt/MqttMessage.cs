namespace VBackup.Modules.Mqtt;

/// <summary>What a client of a broker gets to hear.</summary>
internal abstract record MqttEvent;

/// <summary>A connection was made, with all its subscriptions, or was lost.</summary>
internal sealed record LinkChanged(bool IsUp) : MqttEvent;

/// <param name="Retained">
/// On a received message, whether the message is from before the subscription, and so may be of any age.
/// </param>
internal sealed record MqttMessage(string Topic, string Payload, bool Retained = false) : MqttEvent
{
    public const int LargestPayload = 64_000;

    /// <summary>Whether the payload was dropped, because it is too large or is not text.</summary>
    public bool IsUnreadable { get; init; }

    /// <summary>The payload as it is matched: trimmed, in upper case.</summary>
    public string Word => Payload.Trim().ToUpperInvariant();
}
