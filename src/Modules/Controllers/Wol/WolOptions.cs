using VBackup.Core.Configuration;

namespace VBackup.Modules.Controllers.Wol;

internal sealed record WolOptions : IValidatedOptions
{
    public required string Mac { get; init; }

    public string Broadcast { get; init; } = MagicPacket.UsualBroadcast;

    public required string Address { get; init; }

    [Between(1, 65535)]
    public int Port { get; init; } = 22;

    [Between(1, 86400)]
    public TimeSpan StartTimeoutSec { get; init; } = TimeSpan.FromMinutes(10);

    public string? ShutdownCommand { get; init; }

    public IEnumerable<OptionProblem> Validate() => MagicPacket.Validate(Mac, Broadcast);
}
