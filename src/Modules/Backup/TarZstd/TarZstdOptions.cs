using VBackup.Core.Configuration;
using VBackup.Core.Secrets;
using VBackup.Modules.Archives;
using VBackup.Modules.Tar;

namespace VBackup.Modules.Backup.TarZstd;

internal sealed record TarZstdOptions : ArchiveOptions
{
    [Between(1, 19)]
    public int Level { get; init; } = ZstdStreams.DefaultLevel;

    /// <summary>Files with a public key, or ids in the user's keyring.</summary>
    [LocalPath(OrName = true)]
    public IReadOnlyList<string> GpgRecipients { get; init; } = [];

    /// <summary>Public keys, or files that list them.</summary>
    [LocalPath(OrName = true)]
    public IReadOnlyList<string> AgeRecipients { get; init; } = [];

    public Secret? PrivateKey { get; init; }

    public Secret? PrivateKeyPassphrase { get; init; }

    internal override IEnumerable<string> Recipients => GpgRecipients.Concat(AgeRecipients);

    public override IEnumerable<OptionProblem> Validate() =>
        new[] { EncryptionKey is not null, GpgRecipients.Count > 0, AgeRecipients.Count > 0 }.Count(isSet => isSet) > 1
            ? [new(
                "encryption_key",
                "encryption_key, gpg_recipients and age_recipients are three ways to encrypt. Keep one of them.")]
            : base.Validate();
}
