using VBackup.Core.Configuration;

namespace VBackup.Modules.Controllers.Ping;

internal sealed record PingControllerOptions
{
    public required string Address { get; init; }

    /// <summary>A TCP port to connect to, instead of sending an ICMP echo.</summary>
    [Between(1, 65535)]
    public int? Port { get; init; }

    [Between(1, 3600)]
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(10);
}
