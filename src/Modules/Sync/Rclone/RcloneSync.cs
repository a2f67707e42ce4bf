using VBackup.Core.Contracts;
using VBackup.Core.Mirroring;

namespace VBackup.Modules.Sync.Rclone;

/// <summary>Mirrors to any storage that rclone can reach.</summary>
internal sealed class RcloneSync(RcloneOptions options) : MirrorSync
{
    public override SyncRoute Route =>
        new(options.Place, $"/rclone:{options.Server}/{options.Folder.Trim('/')}".TrimEnd('/'), Sharing.Polite);

    protected override async Task<IFileStore> ConnectAsync(StepContext step, CancellationToken cancel) =>
        new RcloneStore(new RcloneClient(await RcloneDaemon.StartAsync(options, step, cancel), options), step);
}
