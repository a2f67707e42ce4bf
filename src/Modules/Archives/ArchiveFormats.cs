using VBackup.Core.Secrets;
using VBackup.Modules.Encryption;

namespace VBackup.Modules.Archives;

internal static class ArchiveFormats
{
    /// <summary>Creates one instance of each format, set up to read with a job's keys.</summary>
    public static IReadOnlyList<IArchiveFormat> ForReading(
        Secret? passphrase, Secret? privateKey = null, Secret? privateKeyPassphrase = null) =>
    [
        new SevenZipFormat(passphrase),
        new ZstdFormat(cipher: null),
        new ZstdFormat(new GpgCipher(passphrase ?? privateKeyPassphrase, [], privateKey)),
        new ZstdFormat(new AgeCipher([], privateKey)),
    ];
}
