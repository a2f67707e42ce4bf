using VBackup.Core.Configuration;
using VBackup.Modules.Archives;

namespace VBackup.Modules.Backup.Tar7Zip;

internal sealed record Tar7ZipOptions : ArchiveOptions
{
    [Between(0, 9)]
    public int? Level { get; init; }

    [LocalPath(OrName = true)]
    public string? Executable { get; init; }
}
