using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Tools;
using VBackup.Modules.Sync.Sftp;

namespace VBackup.Modules.Sync.SshGpg;

/// <summary>Mirrors over SFTP, with each file encrypted by gpg on its way.</summary>
internal sealed class SshGpgSync(SshGpgOptions options) : SftpSync(options), IEncrypting
{
    public bool IsEncrypted => true;

    public override SyncRoute Route => base.Route with { Remote = $"gpg+{base.Route.Remote}" };

    internal override ToolCall Encryption => GpgMirrorCipher.Encryption;

    internal override IMirrorCipher NewCipher(StepContext step) => new GpgMirrorCipher(options.EncryptionKey, step);

    internal override uint RestoredMode(uint permissions) =>
        ModeChange.Apply(options.LocalChmod, permissions) ?? permissions;
}
