using VBackup.Core.Configuration;
using VBackup.Core.Contracts;
using VBackup.Core.Mirroring;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;
using VBackup.Modules.Encryption;

namespace VBackup.Modules.Sync.PlainFiles;

internal sealed record SshGpgOptions : SftpOptions
{
    public required Secret EncryptionKey { get; init; }

    public string? LocalChmod { get; init; }

    public override IEnumerable<OptionProblem> Validate() => EncryptionKey.IsBlank
        ? [new("encryption_key", "encryption_key is empty, which would protect nothing. Set a key, or use the type sftp.")]
        : base.Validate().Concat(ModeChange.Validate("local_chmod", LocalChmod));
}

/// <summary>Mirrors over SFTP, with each file encrypted by gpg on its way.</summary>
internal sealed class SshGpgSync(SshGpgOptions options) : SftpSync(options)
{
    public override SyncRoute Route => base.Route with { Remote = $"gpg+{base.Route.Remote}" };

    internal override ToolCall Encryption => GpgMirrorCipher.Encryption;

    protected override string? DefaultMode => null;

    internal override IMirrorCipher NewCipher(StepContext step) => new GpgMirrorCipher(options.EncryptionKey, step);

    internal override uint RestoredMode(uint permissions) => ModeChange.Apply(options.LocalChmod, permissions) ?? permissions;
}
