using VBackup.Core.Contracts;
using VBackup.Core.Mirroring;
using VBackup.Core.Ssh;
using VBackup.Modules.Sync.Folders;

namespace VBackup.Modules.Sync.Sftp;

/// <summary>Mirrors to a folder on an SSH server that need offer nothing but SFTP.</summary>
internal class SftpSync(SftpOptions options) : MirrorSync
{
    public override SyncRoute Route =>
        new($"sftp://{options.Host.Place(Folder)}", options.Host.Address(Folder), Sharing.Polite);

    private string Folder => Path.TrimEndingDirectorySeparator(SshHost.FromHome(options.RemotePath));

    protected override async Task<IFileStore> ConnectAsync(StepContext step, CancellationToken cancel)
    {
        var login = await step.Tools.Connections.GetAsync(
            options.Host.Identity, () => SftpLogin.ConnectAsync(options.Host, cancel));
        return new FolderStore(new SftpFolder(login.Client, options.Host, Folder, options.RemoteChmod));
    }
}
