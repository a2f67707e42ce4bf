using VBackup.Modules.Archives;

namespace VBackup.Modules.Backup.Tar7Zip;

/// <summary>The archives of 2.x: a tar stream inside 7z.</summary>
internal sealed class Tar7ZipBackup(Tar7ZipOptions options)
    : ArchiveBackup(
        options,
        new SevenZipFormat(options.EncryptionKey, options.Executable, options.Level),
        ArchiveFormats.ForReading(options.EncryptionKey));
