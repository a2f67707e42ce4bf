namespace VBackup.Service.Devices;

/// <summary>What the controller hears. Words are those of <see cref="Modules.Mqtt.DeviceWords"/>.</summary>
internal abstract record DeviceEvent
{
    public sealed record TimePasses : DeviceEvent;

    public sealed record Connected(bool IsUp) : DeviceEvent;

    public sealed record UserSays(string User, string Word) : DeviceEvent;

    /// <param name="IsOld">It was retained.</param>
    public sealed record DeviceSays(string Word, bool IsOld = false) : DeviceEvent;

    public sealed record DeviceStarted(string Time) : DeviceEvent;

    /// <summary>Anyone has published <c>ON</c>, this controller included.</summary>
    public sealed record CalledOn : DeviceEvent;

    public sealed record Switched(string Word) : DeviceEvent;
}
