namespace VBackup.Modules.Mqtt;

/// <summary>The topics on which clients, the controller and the agent talk about one device.</summary>
internal sealed record DeviceTopics(string Device)
{
    public string Status => $"device/{Device}/status";

    public string RetainedStatus => $"{Status}/retained";

    public string StartTime => $"{Status}/starttime";

    public string Desired => $"{Status}/desired";

    public string ControllerStatus => $"device/{Device}/controller/status";

    public string ControllerDesired => $"{ControllerStatus}/desired";

    public string Active => $"{ControllerStatus}/active";

    public string Waiting => $"{ControllerStatus}/waiting";

    public string From(string user) => $"device/{Device}/controller/from/{user}";

    public string To(string user) => $"device/{Device}/controller/to/{user}";
}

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
