using VBackup.Core.Configuration;

namespace VBackup.Service.Configuration;

/// <summary>The keys of <c>service.json</c>.</summary>
internal sealed record ServiceFile : IValidatedOptions
{
    public MqttSection? Mqtt { get; init; }

    public BrokerSection? Broker { get; init; }

    [Between(1, 30 * 86400)]
    public TimeSpan? CheckEvery { get; init; }

    public IReadOnlyList<DeviceSection> Devices { get; init; } = [];

    public AgentSection? Agent { get; init; }

    public WebSection? Web { get; init; }

    public IEnumerable<OptionProblem> Validate()
    {
        if (Mqtt is null && (Devices.Count > 0 || Agent is not null))
        {
            var key = Devices.Count > 0 ? "devices" : "agent";
            yield return new(key, $"\"{key}\" needs a broker. Add \"mqtt\", with \"auth\" or \"auth_reference\".");
        }

        if (Devices.CountBy(device => device.Name).FirstOrDefault(name => name.Value > 1).Key is { } twice)
        {
            yield return new("devices", $"the device \"{twice}\" is listed twice. Remove one of them.");
        }
    }
}
