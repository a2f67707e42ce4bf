using VBackup.Core.Configuration;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Ssh;

/// <summary>How to reach an SSH server and log in. With neither key nor password, the user's agent and default keys are tried.</summary>
internal sealed record SshHost : IValidatedOptions
{
    public const int DefaultPort = 22;

    public required string Hostname { get; init; }

    [Between(1, 65535)]
    public int Port { get; init; } = DefaultPort;

    public required string User { get; init; }

    public Secret? Password { get; init; }

    public Secret? SshKey { get; init; }

    [LocalPath]
    public string? SshKeyFile { get; init; }

    public string HostKey { get; init; } = "";

    /// <summary>Whether <see cref="HostKey"/> is a known_hosts file as it stands.</summary>
    public bool RawHostKey { get; init; }

    /// <summary>As rsync and scp spell it.</summary>
    public string Login => Hostname.Contains(':') && !Hostname.StartsWith('[') ? $"{User}@[{Hostname}]" : $"{User}@{Hostname}";

    public string TrustCommand => $"vbackup trust {Hostname}{(Port == DefaultPort ? "" : $" --port {Port}")}";

    public IEnumerable<OptionProblem> Validate()
    {
        foreach (var (key, value) in new[] { ("hostname", Hostname), ("user", User) })
        {
            if (value.StartsWith('-') || value.Any(c => char.IsWhiteSpace(c) || char.IsControl(c) || c == '/'))
            {
                yield return new(key, $"\"{value}\" is not a valid {key}. Remove spaces, slashes and a leading dash.");
            }
        }

        if (!Ssh.HostKey.FindAll(HostKey).Any())
        {
            yield return new(
                "host_key",
                $"host_key {(HostKey.Length == 0 ? "is missing" : "holds no public key")}. `{TrustCommand}` shows the line to add.");
        }
    }
}
