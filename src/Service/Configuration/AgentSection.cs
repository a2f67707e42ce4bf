using VBackup.Core.Configuration;
using VBackup.Core.Model;

namespace VBackup.Service.Configuration;

internal sealed record AgentSection : IValidatedOptions
{
    public required string Device { get; init; }

    public string? ShutdownCommand { get; init; }

    [LocalPath]
    public string HoldDir { get; init; } = "/etc/mqtt-integration/shutdown-service";

    public IEnumerable<OptionProblem> Validate() => NameRules.Validate("device", "device name", Device);
}
