using VBackup.Core.Configuration;
using VBackup.Core.Secrets;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Duplicati;

internal sealed record DuplicatiOptions : IValidatedOptions
{
    [SharedLogin]
    public required DuplicatiLogin Auth { get; init; }

    [RemotePath]
    public string? DirectoryPrefix { get; init; }

    [RemotePath]
    public required string Directory { get; init; }

    [Between(1, int.MaxValue)]
    public int? KeepVersions { get; init; }

    public bool? SmartRetention { get; init; }

    public string? RetentionPolicy { get; init; }

    public string BlockSize { get; init; } = "100kb";

    public string FileSize { get; init; } = "50mb";

    public Secret? EncryptionKey { get; init; }

    [LocalPath(OrName = true)]
    public string Executable { get; init; } = Usual.Program;

    public static Tool Usual { get; } = new("duplicati-cli", "duplicati");

    /// <summary>
    /// The policy by which versions are kept, or null if they are counted.
    /// A retention_policy applies by itself unless keep_versions is set too.
    /// </summary>
    public string? PolicyInForce =>
        SmartRetention ?? (RetentionPolicy is not null && KeepVersions is null)
            ? RetentionPolicy ?? "1W:1D,4W:1W,12M:1M"
            : null;

    /// <summary>The folder on the server: absolute, or relative to the home folder.</summary>
    public string Folder => Path.Join(SshHost.FromHome(DirectoryPrefix), Directory).TrimEnd('/');

    public IEnumerable<OptionProblem> Validate()
    {
        if (EncryptionKey is { IsBlank: true })
        {
            yield return new(
                "encryption_key",
                "encryption_key is empty, which would leave the backup unencrypted. Set a key, or remove the line.");
        }
    }
}

internal sealed record DuplicatiLogin : IValidatedOptions
{
    public required string Hostname { get; init; }

    [Between(1, 65535)]
    public int Port { get; init; } = 22;

    public required string User { get; init; }

    public Secret? Password { get; init; }

    public Secret? SshKey { get; init; }

    [Alias("fingerprint")]
    public required string FingerprintRsa { get; init; }

    /// <summary>The text of a key file, or null for a login with the password.</summary>
    public string? PrivateKey =>
        SshKey is { IsBlank: false } key ? key.Value.ReplaceLineEndings("\n").Trim() + "\n" : null;

    public SshHost Server => new() { Hostname = Hostname, Port = Port, User = User };

    public IEnumerable<OptionProblem> Validate()
    {
        if (Password is null or { IsBlank: true } && SshKey is null or { IsBlank: true })
        {
            yield return new("user", "Duplicati has no way to log in. Add password or ssh_key.");
        }
    }
}
