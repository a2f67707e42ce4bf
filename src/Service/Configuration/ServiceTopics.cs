using VBackup.Modules.Mqtt;

namespace VBackup.Service.Configuration;

/// <summary>The MQTT topics on which the service takes triggers and publishes.</summary>
internal sealed record ServiceTopics(string Base, IReadOnlyList<string> Triggers)
{
    public string Availability => $"{Base}/availability";

    public string Result => $"{Base}/result";

    public string StateOf(string job) => $"{Base}/{Topics.Level(job)}/state";

    /// <summary>Whether a subscription to the filter would receive the service's own messages.</summary>
    public bool IsEchoedBy(string filter) => Topics.Matches(filter, Base) || Topics.Matches(filter, Result);
}
