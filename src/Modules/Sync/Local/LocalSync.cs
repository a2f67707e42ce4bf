using VBackup.Core.Contracts;
using VBackup.Core.Mirroring;
using VBackup.Modules.Sync.Folders;

namespace VBackup.Modules.Sync.Local;

/// <summary>Mirrors to a folder of this machine, such as a USB disk or a mounted share.</summary>
internal sealed class LocalSync(LocalOptions options) : MirrorSync
{
    public override SyncRoute Route =>
        new(options.Path, options.Path, Sharing.Polite) { LocalDirectory = options.Path };

    protected override Task<IFileStore> ConnectAsync(StepContext step, CancellationToken cancel) =>
        Task.FromResult<IFileStore>(new FolderStore(new LocalFolder(options.Path, () => WriterOf(step))));

    /// <summary>The syncs of one run to one disk share a writer.</summary>
    private static Task<WriterConnection> WriterOf(StepContext step) =>
        step.Tools.Connections.GetAsync("", () => Task.FromResult(WriterConnection.Open(step.OwnProgram)));
}
