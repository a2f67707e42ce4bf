using VBackup.Core.Configuration;

namespace VBackup.Modules.Sync.Local;

internal sealed record LocalOptions
{
    [LocalPath]
    [RemotePath]
    public required string Path { get; init; }
}
