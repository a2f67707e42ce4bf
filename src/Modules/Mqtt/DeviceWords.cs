namespace VBackup.Modules.Mqtt;

/// <summary>The payloads on those topics, spelled as 2.x and its services have them.</summary>
internal static class DeviceWords
{
    // From a client.
    public const string StartBoot = "START_BOOT", StartRun = "START_RUN", StillWaiting = "STILL_WAITING", Done = "DONE";

    // From the controller.
    public const string Ready = "READY", Wait = "WAIT", On = "ON", Off = "OFF", Enabled = "ENABLED", Disabled = "DISABLED";

    // From either.
    public const string Check = "CHECK", Abort = "ABORT";

    // To the controller, from anyone.
    public const string Enable = "ENABLE", Disable = "DISABLE";

    // From the agent, which sends them with only the first letter in upper case.
    public const string Online = "ONLINE", Offline = "OFFLINE", Crashed = "CRASHED";

    public static string ToList(IEnumerable<string> users) => $"[{string.Join(',', users)}]";

    public static string[] FromList(string list) =>
        list.Trim().Trim('[', ']').Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
}
