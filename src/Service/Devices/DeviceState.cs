using System.Collections.Immutable;
using System.Text.Json.Serialization;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Service.Devices;

internal enum PowerState
{
    Off,
    Waking,
    On,

    /// <summary>
    /// The device was told to turn off. It may be shutting down, or may postpone the shutdown for any length of time.
    /// </summary>
    Stopping,

    /// <summary>
    /// The device was told to turn off and then to stay on, and has not yet shown which message it followed.
    /// </summary>
    Recalled,
}

/// <summary>
/// How sure the controller is that it woke the device. The controller turns off only a device that it woke.
/// </summary>
internal enum Ownership
{
    None,

    /// <summary>
    /// The device may have been on all along, with only its agent down. A new start time would prove the wake.
    /// </summary>
    Doubtful,

    /// <summary>The device was off when the controller woke it, but no start time has proven the wake yet.</summary>
    Presumed,

    /// <summary>
    /// The device reported a new start time after the wake.
    /// A further start time means that someone else has started the device since.
    /// </summary>
    Proven,
}

/// <summary>
/// All that the controller knows of one device. The state is stored at every change, and so outlives the process.
/// </summary>
internal sealed record DeviceState
{
    public int Format { get; init; } = StateFile.Format;

    public bool IsEnabled { get; init; } = true;

    public PowerState Power { get; init; }

    /// <summary>When <see cref="Power"/> was last set.</summary>
    public DateTimeOffset Since { get; init; }

    [JsonPropertyName("claim")]
    public Ownership Ownership { get; init; }

    /// <summary>The device's start time as its agent published it, in any format.</summary>
    public string? StartTime { get; init; }

    /// <summary>Since when the device seems to have crashed. A short break of its connection looks the same.</summary>
    public DateTimeOffset? CrashedAt { get; init; }

    /// <summary>
    /// Whether the device has been silent since the controller reconnected. The device may have lost power meanwhile.
    /// </summary>
    public bool IsUnconfirmed { get; init; }

    /// <summary>When <c>ON</c> was last published for the device.</summary>
    public DateTimeOffset LastCall { get; init; }

    /// <summary>When the wait for a first or a further user ends.</summary>
    public DateTimeOffset IdleUntil { get; init; }

    /// <summary>
    /// When the minimum run time, or the wait for users who were cut off, ends. No event moves this time earlier.
    /// </summary>
    public DateTimeOffset NotBefore { get; init; }

    /// <summary>The users who have a lease.</summary>
    public ImmutableSortedSet<string> Active { get; init; } = [];

    /// <summary>The users who wait for the device to come up.</summary>
    public ImmutableSortedSet<string> Waiting { get; init; } = [];

    [JsonIgnore]
    public bool IsConnected { get; init; }
}
