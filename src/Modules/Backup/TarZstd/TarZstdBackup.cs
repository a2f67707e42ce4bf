using VBackup.Modules.Archives;
using VBackup.Modules.Encryption;

namespace VBackup.Modules.Backup.TarZstd;

/// <summary>A tar stream compressed with zstd, and optionally encrypted with gpg or age.</summary>
internal sealed class TarZstdBackup(TarZstdOptions options) : ArchiveBackup(
    options,
    new ZstdFormat(CipherFor(options), options.Level),
    ArchiveFormats.ForReading(options.EncryptionKey, options.PrivateKey, options.PrivateKeyPassphrase))
{
    private static ICipher? CipherFor(TarZstdOptions options) => options switch
    {
        { AgeRecipients.Count: > 0 } => new AgeCipher(options.AgeRecipients, options.PrivateKey),
        { GpgRecipients.Count: > 0 } =>
            new GpgCipher(options.PrivateKeyPassphrase, options.GpgRecipients, options.PrivateKey),
        { EncryptionKey: not null } => new GpgCipher(options.EncryptionKey, [], options.PrivateKey),
        _ => null,
    };
}
