namespace VBackup.Service.Devices;

/// <summary>An action that the <see cref="DeviceMachine"/> asks the controller to perform.</summary>
internal abstract record DeviceAction
{
    public sealed record TellUser(string User, string Word) : DeviceAction;

    public sealed record TellDevice(string Word) : DeviceAction;

    public sealed record SendMagicPacket : DeviceAction;

    public sealed record AnnounceStatus : DeviceAction;

    public sealed record Note(string Text, bool IsWarning = false) : DeviceAction;
}
