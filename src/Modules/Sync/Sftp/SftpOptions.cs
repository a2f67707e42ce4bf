using VBackup.Core.Configuration;
using VBackup.Core.Ssh;

namespace VBackup.Modules.Sync.Sftp;

internal record SftpOptions : IValidatedOptions
{
    [SharedLogin]
    public required SshHost Host { get; init; }

    [RemotePath]
    public required string RemotePath { get; init; }

    public string? RemoteChmod { get; init; }

    public virtual IEnumerable<OptionProblem> Validate() => ModeChange.Validate("remote_chmod", RemoteChmod);
}
