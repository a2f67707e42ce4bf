namespace VBackup.Modules.Mqtt;

/// <summary>The payloads on the <see cref="DeviceTopics"/>, spelled as 2.x and its services have them.</summary>
internal static class DeviceWords
{
    // A client sends these words.
    public const string StartBoot = "START_BOOT";
    public const string StartRun = "START_RUN";
    public const string StillWaiting = "STILL_WAITING";
    public const string Done = "DONE";

    // The controller sends these words.
    public const string Ready = "READY";
    public const string Wait = "WAIT";
    public const string On = "ON";
    public const string Off = "OFF";
    public const string Enabled = "ENABLED";
    public const string Disabled = "DISABLED";

    // Both a client and the controller send these words.
    public const string Check = "CHECK";
    public const string Abort = "ABORT";

    // Anyone may send these words to the controller.
    public const string Enable = "ENABLE";
    public const string Disable = "DISABLE";

    // The agent sends these words, with only the first letter in upper case.
    public const string Online = "ONLINE";
    public const string Offline = "OFFLINE";
    public const string Crashed = "CRASHED";

    public static string ToList(IEnumerable<string> users) => $"[{string.Join(',', users)}]";

    public static string[] FromList(string list) =>
        list.Trim().Trim('[', ']').Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
}
