using VBackup.Core.Configuration;
using VBackup.Core.Model;
using VBackup.Modules.Mqtt;

namespace VBackup.Modules.Controllers.Mqtt;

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

    /// <summary>The user's name, as the controller lists it.</summary>
    public string User => RequestTopic.Split("/from/")[^1];

    public IEnumerable<OptionProblem> Validate() =>
    [
        .. NameRules.Validate("device", "device name", Device),
        .. Topics.RequireSingle("topic_pub", TopicPub),
        .. Topics.RequireSingle("topic_sub", TopicSub),
    ];

    private string Expand(string topic) => Auth.Expand(topic.Replace("%d", Device, StringComparison.Ordinal));
}
