using VBackup.Core.Configuration;
using VBackup.Modules.Mqtt;

namespace VBackup.Service.Configuration;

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
           select new OptionProblem(
               "trigger_topics", $"\"{topic}\" is no topic. A + must be a level of its own, and a # the last one."),
    ];
}
