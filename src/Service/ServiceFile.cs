using System.Net;
using VBackup.Core.Configuration;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Secrets;
using VBackup.Modules;
using VBackup.Modules.Controllers;
using VBackup.Modules.Mqtt;

namespace VBackup.Service;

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
        if (Mqtt is null && (Devices.Count > 0 ? "devices" : Agent is null ? null : "agent") is { } key)
        {
            yield return new(key, $"\"{key}\" needs a broker. Add \"mqtt\", with \"auth\" or \"auth_reference\".");
        }

        if (Devices.CountBy(device => device.Name).FirstOrDefault(name => name.Value > 1).Key is { } twice)
        {
            yield return new("devices", $"the device \"{twice}\" is listed twice. Remove one of them.");
        }
    }
}

internal sealed record MqttSection : IValidatedOptions
{
    [SharedLogin]
    public required MqttLogin Auth { get; init; }

    public string? BaseTopic { get; init; }

    public IReadOnlyList<string>? TriggerTopics { get; init; }

    public bool HomeAssistant { get; init; }

    public string DiscoveryPrefix { get; init; } = "homeassistant";

    public IEnumerable<OptionProblem> Validate() =>
    [
        .. Topics.RequireSingle("base_topic", BaseTopic),
        .. Topics.RequireSingle("discovery_prefix", DiscoveryPrefix),
        .. from topic in TriggerTopics ?? []
           where !Topics.IsFilter(Auth.Expand(topic))
           select new OptionProblem("trigger_topics", $"\"{topic}\" is no topic. A + must be a level of its own, and a # the last one."),
    ];
}

internal sealed record BrokerSection : IValidatedOptions
{
    public string Listen { get; init; } = "127.0.0.1";

    public IReadOnlyDictionary<string, Secret> Users { get; init; } = new Dictionary<string, Secret>();

    [LocalPath]
    public string? CertFile { get; init; }

    [LocalPath]
    public string? KeyFile { get; init; }

    public IPEndPoint? Endpoint => Endpoints.Parse(Listen, usualPort: CertFile is null ? 1883 : 8883);

    public IEnumerable<OptionProblem> Validate()
    {
        if (Endpoint is null)
        {
            yield return new("listen", $"listen must be an IP address and a port, such as \"127.0.0.1:1883\", not \"{Listen}\".");
        }
        else if (Users.Count == 0 && !IPAddress.IsLoopback(Endpoint.Address))
        {
            yield return new("listen", $"on {Endpoint.Address}, anyone could use the broker. Add \"users\", or listen on 127.0.0.1.");
        }

        if (Users.FirstOrDefault(user => user.Value.IsBlank).Key is { } name)
        {
            yield return new("users", $"the user \"{name}\" has an empty password. Give it one.");
        }

        if (KeyFile is not null && CertFile is null)
        {
            yield return new("key_file", "a key is of no use without its certificate. Add \"cert_file\".");
        }
    }
}

internal sealed record DeviceSection : IValidatedOptions
{
    private const int Week = 7 * 86400;

    public required string Name { get; init; }

    /// <summary>Without it, something else has to act on <c>ON</c>.</summary>
    public string? Mac { get; init; }

    public string Broadcast { get; init; } = MagicPacket.UsualBroadcast;

    [Between(1, Week)]
    public TimeSpan StartTimeout { get; init; } = TimeSpan.FromMinutes(10);

    [Between(0, Week)]
    public TimeSpan WaitAfterStart { get; init; } = TimeSpan.FromMinutes(10);

    [Between(0, Week)]
    public TimeSpan WaitBeforeStop { get; init; } = TimeSpan.FromMinutes(5);

    [Between(0, Week)]
    public TimeSpan MinimumRunTime { get; init; } = TimeSpan.FromMinutes(10);

    public IEnumerable<OptionProblem> Validate() =>
        [.. Names.Validate("name", "device name", Name), .. MagicPacket.Validate(Mac, Broadcast)];
}

internal sealed record AgentSection : IValidatedOptions
{
    public required string Device { get; init; }

    public string? ShutdownCommand { get; init; }

    [LocalPath]
    public string HoldDir { get; init; } = "/etc/mqtt-integration/shutdown-service";

    public IEnumerable<OptionProblem> Validate() => Names.Validate("device", "device name", Device);
}
