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
