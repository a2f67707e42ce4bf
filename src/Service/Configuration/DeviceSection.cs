using VBackup.Core.Configuration;
using VBackup.Core.Model;
using VBackup.Modules.Controllers;

namespace VBackup.Service.Configuration;

internal sealed record DeviceSection : IValidatedOptions
{
    private const int Week = 7 * 86400;

    public required string Name { get; init; }

    /// <summary>
    /// The address for the magic packet. Without an address, another program has to wake the device on <c>ON</c>.
    /// </summary>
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
        [.. NameRules.Validate("name", "device name", Name), .. MagicPacket.Validate(Mac, Broadcast)];
}
