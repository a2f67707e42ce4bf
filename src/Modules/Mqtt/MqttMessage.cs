namespace VBackup.Modules.Mqtt;

/// <summary>What a client of a broker gets to hear.</summary>
internal abstract record MqttEvent;

/// <summary>A connection was made, with all its subscriptions, or was lost.</summary>
internal sealed record LinkChanged(bool IsUp) : MqttEvent;

/// <param name="Retained">Of one that was received: it is from before the subscription, and may be of any age.</param>
internal sealed record MqttMessage(string Topic, string Payload, bool Retained = false) : MqttEvent
{
    public const int LargestPayload = 64_000;

    /// <summary>The payload is too large, or is not text, and was dropped.</summary>
    public bool IsUnreadable { get; init; }

    /// <summary>The payload as it is matched: trimmed, in upper case.</summary>
    public string Word => Payload.Trim().ToUpperInvariant();
}
