using VBackup.Core.Configuration;
using VBackup.Core.Secrets;
using VBackup.Modules.Sync.Sftp;

namespace VBackup.Modules.Sync.SshGpg;

internal sealed record SshGpgOptions : SftpOptions
{
    public required Secret EncryptionKey { get; init; }

    public string? LocalChmod { get; init; }

    public override IEnumerable<OptionProblem> Validate() => EncryptionKey.IsBlank
        ? [new(
            "encryption_key", "encryption_key is empty, which would protect nothing. Set a key, or use the type sftp.")]
        : base.Validate().Concat(ModeChange.Validate("local_chmod", LocalChmod));
}
