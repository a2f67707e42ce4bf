using VBackup.Core.Configuration;
using VBackup.Modules.Backup.Archives;

namespace VBackup.Modules.Backup.Tar7Zip;

internal sealed record Tar7ZipOptions : ArchiveOptions
{
    [Between(0, 9)]
    public int? Level { get; init; }

    [LocalPath(OrName = true)]
    public string? Executable { get; init; }
}

/// <summary>The archives of 2.x: a tar stream inside 7z.</summary>
internal sealed class Tar7ZipBackup(Tar7ZipOptions options)
    : ArchiveBackup(
        options,
        new SevenZipFormat(options.EncryptionKey, options.Executable, options.Level),
        ArchiveFormats.ForReading(options.EncryptionKey));
