using VBackup.Core.Configuration;
using VBackup.Core.Ssh;
using VBackup.Modules.Borg;

namespace VBackup.Modules.Sync.BorgSsh;

internal sealed record BorgSshOptions : BorgOptions
{
    [SharedLogin]
    public required SshHost Host { get; init; }

    [Alias("remote_directory")]
    [RemotePath]
    public required string Directory { get; init; }

    public string? RemoteBorg { get; init; }
}
