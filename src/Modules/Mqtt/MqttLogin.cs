using System.Security.Cryptography.X509Certificates;
using MQTTnet;
using MQTTnet.Formatter;
using VBackup.Core.Configuration;
using VBackup.Core.Secrets;
using VBackup.Modules.Network;

namespace VBackup.Modules.Mqtt;

/// <summary>How to reach a broker and log in.</summary>
internal sealed record MqttLogin : IValidatedOptions
{
    public required string Host { get; init; }

    /// <summary>By default 1883, or 8883 with TLS.</summary>
    [Between(1, 65535)]
    public int? Port { get; init; }

    public string? User { get; init; }

    public Secret? Password { get; init; }

    public string? ClientName { get; init; }

    [Between(0, 2)]
    public int Qos { get; init; } = 1;

    public string Protocol { get; init; } = "3.1.1";

    /// <summary>Whether the last will is retained.</summary>
    public bool Retain { get; init; }

    [Between(1, 3600)]
    public TimeSpan ConnectTimeoutSec { get; init; } = TimeSpan.FromSeconds(15);

    /// <summary>Whether to use TLS. On by default if a certificate file is named.</summary>
    public bool? Tls { get; init; }

    [LocalPath]
    public string? CaFile { get; init; }

    [LocalPath]
    public string? CertFile { get; init; }

    [LocalPath]
    public string? KeyFile { get; init; }

    /// <summary>What <c>%u</c> stands for in topics.</summary>
    public string Identity => ClientName ?? User ?? Environment.MachineName;

    public string Address => $"{Host}:{EffectivePort}";

    public bool SpeaksVersion5 => Protocol is "5" or "5.0";

    private bool UsesTls => Tls ?? (CaFile ?? CertFile) is not null;

    private int EffectivePort => Port ?? (UsesTls ? 8883 : 1883);

    public IEnumerable<OptionProblem> Validate()
    {
        if (Password is { IsBlank: false } && User is null)
        {
            yield return new("password", "MQTT sends a password only along with a user. Add \"user\".");
        }

        if (Protocol != "3.1.1" && !SpeaksVersion5)
        {
            yield return new("protocol", $"protocol must be \"3.1.1\" or \"5\", not \"{Protocol}\".");
        }

        if (Topics.HasWildcards(Identity))
        {
            yield return new(
                ClientName is null ? "user" : "client_name",
                $"\"{Identity}\" cannot be part of a topic. Set a client_name without + and #.");
        }
    }

    /// <summary>A topic from the config, with <c>%u</c> filled in.</summary>
    public string Expand(string topic) => topic.Replace("%u", Identity, StringComparison.Ordinal).TrimEnd('/');

    public MqttClientOptionsBuilder ToClientOptions()
    {
        var builder = new MqttClientOptionsBuilder()
            .WithTcpServer(Host, EffectivePort)
            .WithProtocolVersion(SpeaksVersion5 ? MqttProtocolVersion.V500 : MqttProtocolVersion.V311)
            .WithTimeout(ConnectTimeoutSec);
        builder = User is null ? builder : builder.WithCredentials(User, Password?.Value);
        return UsesTls ? builder.WithTlsOptions(ConfigureTls) : builder;
    }

    private void ConfigureTls(MqttClientTlsOptionsBuilder tls)
    {
        tls.WithTargetHost(Host);
        if (CaFile is not null)
        {
            var authorities = new X509Certificate2Collection();
            authorities.ImportFromPemFile(CaFile);

            // A home-made authority has no revocation list to ask.
            tls.WithTrustChain(authorities).WithRevocationMode(X509RevocationMode.NoCheck);
        }

        if (CertFile is not null)
        {
            tls.WithClientCertificates([OwnCertificate.Load(CertFile, KeyFile)]);
        }
    }
}
