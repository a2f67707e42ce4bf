using VBackup.Modules.Mqtt;

namespace VBackup.Service.Configuration;

/// <summary>Where the service listens and speaks.</summary>
internal sealed record ServiceTopics(string Base, IReadOnlyList<string> Triggers)
{
    public string Availability => $"{Base}/availability";

    public string Result => $"{Base}/result";

    public string StateOf(string job) => $"{Base}/{Topics.Level(job)}/state";

    public bool IsEchoedBy(string filter) => Topics.Matches(filter, Base) || Topics.Matches(filter, Result);
}
