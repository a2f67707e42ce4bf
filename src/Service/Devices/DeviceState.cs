using System.Collections.Immutable;
using System.Text.Json.Serialization;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Service.Devices;

internal enum PowerState
{
    Off,
    Waking,
    On,

    /// <summary>It was told to turn off. It may be doing so, or be held up for any length of time.</summary>
    Stopping,

    /// <summary>It was told to turn off and then to stay on, and has yet to show which came in time.</summary>
    Recalled,
}

/// <summary>Whether it was this controller that woke the device. Only then may it turn it off.</summary>
internal enum Ownership
{
    None,

    /// <summary>Perhaps only its agent was down, and it has been on all along. A new start time would settle that.</summary>
    Doubtful,

    Presumed,

    /// <summary>Its start time is known. Another one means that someone else has started it since.</summary>
    Proven,
}

/// <summary>All that the controller knows of one device. It is stored at every change, and so outlives the process.</summary>
internal sealed record DeviceState
{
    public int Format { get; init; } = StateFile.Format;

    public bool IsEnabled { get; init; } = true;

    public PowerState Power { get; init; }

    /// <summary>When <see cref="Power"/> was last set.</summary>
    public DateTimeOffset Since { get; init; }

    [JsonPropertyName("claim")]
    public Ownership Ownership { get; init; }

    /// <summary>As the agent has it, in whatever format.</summary>
    public string? StartTime { get; init; }

    /// <summary>Since when it seems to have crashed. That is also what a short break of a connection looks like.</summary>
    public DateTimeOffset? CrashedAt { get; init; }

    /// <summary>Whether it has yet to speak since the controller was away. It may have lost power meanwhile.</summary>
    public bool IsUnconfirmed { get; init; }

    public DateTimeOffset LastCall { get; init; }

    /// <summary>The end of the wait for a first or a further user.</summary>
    public DateTimeOffset IdleUntil { get; init; }

    /// <summary>The end of the minimum run time, or of the wait for users who were cut off. It never moves back.</summary>
    public DateTimeOffset NotBefore { get; init; }

    public ImmutableSortedSet<string> Active { get; init; } = [];

    public ImmutableSortedSet<string> Waiting { get; init; } = [];

    [JsonIgnore]
    public bool IsConnected { get; init; }
}
