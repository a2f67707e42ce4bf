namespace VBackup.Service.Devices;

/// <summary>
/// An input of the <see cref="DeviceMachine"/>.
/// Each <c>Word</c> is a constant of <see cref="Modules.Mqtt.DeviceWords"/>.
/// </summary>
internal abstract record DeviceEvent
{
    public sealed record TimePasses : DeviceEvent;

    public sealed record Connected(bool IsUp) : DeviceEvent;

    public sealed record UserSays(string User, string Word) : DeviceEvent;

    /// <param name="IsOld">Whether the message was retained, and so may be out of date.</param>
    public sealed record DeviceSays(string Word, bool IsOld = false) : DeviceEvent;

    public sealed record DeviceStarted(string Time) : DeviceEvent;

    /// <summary>Some client has published <c>ON</c> for the device. That client may be this controller.</summary>
    public sealed record CalledOn : DeviceEvent;

    public sealed record Switched(string Word) : DeviceEvent;
}
