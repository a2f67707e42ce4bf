using VBackup.Core.Configuration;
using VBackup.Modules.Mqtt;

namespace VBackup.Modules.Reporters.Mqtt;

internal sealed record MqttReporterOptions : IValidatedOptions
{
    public const string UsualBaseTopic = "device/%u/vbackup";

    public string BaseTopic { get; init; } = UsualBaseTopic;

    [SharedLogin]
    public required MqttLogin Auth { get; init; }

    public IEnumerable<OptionProblem> Validate() => Topics.RequireSingle("base_topic", BaseTopic);
}
