using VBackup.Core.Configuration;
using VBackup.Core.Secrets;

namespace VBackup.Core.Ssh;

/// <summary>
/// How to reach an SSH server and log in. With neither key nor password, the user's agent and default keys are tried.
/// </summary>
public sealed record SshHost : IValidatedOptions
{
    private const int DefaultPort = 22;

    public required string Hostname { get; init; }

    [Between(1, 65535)]
    public int Port { get; init; } = DefaultPort;

    public required string User { get; init; }

    public Secret? Password { get; init; }

    public Secret? SshKey { get; init; }

    [LocalPath]
    public string? SshKeyFile { get; init; }

    public string HostKey { get; init; } = "";

    /// <summary>Whether <see cref="HostKey"/> is a known_hosts file, to be used unchanged.</summary>
    public bool RawHostKey { get; init; }

    /// <summary>The user and host, as rsync and scp spell them.</summary>
    public string Login =>
        Hostname.Contains(':') && !Hostname.StartsWith('[') ? $"{User}@[{Hostname}]" : $"{User}@{Hostname}";

    /// <summary>A key that is equal for two hosts that may share a connection. The key contains the secrets.</summary>
    internal string Identity =>
        string.Join('\0', Hostname, Port, User, HostKey, RawHostKey, SshKeyFile, SshKey?.Value, Password?.Value);

    internal string? ExistingKeyFile
    {
        get
        {
            if (SshKeyFile is null || File.Exists(SshKeyFile))
            {
                return SshKeyFile;
            }

            throw new BackupException($"the ssh_key_file {SshKeyFile} does not exist. Correct the path.")
            {
                IsFinal = true,
            };
        }
    }

    private string TrustCommand => $"vbackup trust {Hostname}{(Port == DefaultPort ? "" : $" --port {Port}")}";

    /// <summary>A path on the server as its tools take it: absolute, or relative to the home folder.</summary>
    public static string FromHome(string? path) =>
        path switch { null or "~" => "", ['~', '/', .. var belowHome] => belowHome.TrimStart('/'), _ => path };

    /// <summary>A folder on the server, as messages and state name it.</summary>
    public string Place(string path) => $"{Login}:{path}{(Port == DefaultPort ? "" : $" (port {Port})")}";

    /// <summary>The address of a folder on the server, by which the routes of two syncs are compared.</summary>
    public string Address(string path) =>
        $"/{Hostname}:{Port}{Path.GetFullPath(Path.Join(path, "."), $"/~{User}")}".TrimEnd('/');

    public IEnumerable<OptionProblem> Validate()
    {
        foreach (var (key, value) in new[] { ("hostname", Hostname), ("user", User) })
        {
            if (value.StartsWith('-') || value.Any(c => char.IsWhiteSpace(c) || char.IsControl(c) || c == '/'))
            {
                yield return new(key, $"\"{value}\" is not a valid {key}. Remove spaces, slashes and a leading dash.");
            }
        }

        if (!Platform.Ssh.HostKey.FindAll(HostKey).Any())
        {
            yield return new(
                "host_key",
                $"host_key {(HostKey.Length == 0 ? "is missing" : "holds no public key")}. "
                + $"`{TrustCommand}` shows the line to add.");
        }
    }

    internal BackupException WrongHostKey(Exception cause) =>
        new($"the host key of {Hostname} is not the one in host_key. If the server was set up anew, "
            + $"`{TrustCommand}` shows the key to pin.", cause)
        {
            IsFinal = true,
        };

    internal BackupException Refusal(string details, Exception cause) =>
        new(
            $"{Login} refused the login. Check user, ssh_key and password, and the server's authorized_keys. {details}",
            cause)
        {
            IsFinal = true,
        };
}
