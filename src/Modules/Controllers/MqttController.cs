using VBackup.Core.Configuration;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Contracts;
using VBackup.Modules.Mqtt;

namespace VBackup.Modules.Controllers;

internal sealed record MqttControllerOptions : IValidatedOptions
{
    public required string Device { get; init; }

    public bool Start { get; init; } = true;

    public string TopicPub { get; init; } = new DeviceTopics("%d").From("%u");

    public string TopicSub { get; init; } = new DeviceTopics("%d").To("%u");

    [Between(1, 86400)]
    public TimeSpan StartTimeoutSec { get; init; } = TimeSpan.FromMinutes(10);

    [Between(1, 3600)]
    public TimeSpan ControllerTimeoutSec { get; init; } = TimeSpan.FromSeconds(10);

    [SharedLogin]
    public required MqttLogin Auth { get; init; }

    public string RequestTopic => Expand(TopicPub);

    public string AnswerTopic => Expand(TopicSub);

    /// <summary>As the controller lists it.</summary>
    public string User => RequestTopic.Split("/from/")[^1];

    public IEnumerable<OptionProblem> Validate() =>
    [
        .. Names.Validate("device", "device name", Device),
        .. Topics.RequireSingle("topic_pub", TopicPub),
        .. Topics.RequireSingle("topic_sub", TopicSub),
    ];

    private string Expand(string topic) => Auth.Expand(topic.Replace("%d", Device, StringComparison.Ordinal));
}

/// <summary>Leases a device from a device controller, ours or that of 2.x.</summary>
internal sealed class MqttController(MqttControllerOptions options) : IWakingController
{
    public MqttControllerOptions Options => options;

    public string Device => $"{options.Device} {options.Auth.Address} {options.RequestTopic} {options.AnswerTopic}";

    public bool MayWake => options.Start;

    /// <summary>Even asking whether the device is on would take a message.</summary>
    public Task<Verdict> ProbeAsync(CancellationToken cancel) => Task.FromResult(
        new Verdict(true, $"the controller of {options.Device} would be asked {(MayWake ? "to wake it" : "whether it is on")}"));

    public ILease NewLease(LeaseContext context) => new MqttLease(options, context.Log);
}
