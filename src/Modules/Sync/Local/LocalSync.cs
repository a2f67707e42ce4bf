using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Mirroring;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Local;

/// <summary>Mirrors to a folder of this machine, such as a USB disk or a mounted share.</summary>
internal sealed class LocalSync(LocalOptions options) : MirrorSync
{
    public override SyncRoute Route =>
        new(options.Path, options.Path, Sharing.Polite) { LocalDirectory = options.Path };

    protected override Task<IFileStore> ConnectAsync(StepContext step, CancellationToken cancel) =>
        Task.FromResult<IFileStore>(new LocalStore(options.Path));

    private sealed class LocalStore(string root) : FolderStore(root)
    {
        private List<RawPath>? _mounts;

        protected override Task<List<(StoredFile Entry, bool IsFolder)>> ListFolderAsync(
            string folder, CancellationToken cancel) =>
            Task.FromResult<List<(StoredFile, bool)>>(
            [
                .. from name in FileTree.Names(RawPath.From(folder))
                   let status = FileStatus.Of(RawPath.From(folder) / name)
                   where status is not null
                   select (
                       new StoredFile($"{name}", status.Value.Size, status.Value.Modified), status.Value.IsDirectory),
            ]);

        protected override Task CreateFolderAsync(string folder, CancellationToken cancel)
        {
            FileTree.CreateDirectory(RawPath.From(folder));
            return Task.CompletedTask;
        }

        protected override Task<bool> TryDeleteFolderAsync(string folder, CancellationToken cancel) =>
            Task.FromResult(Libc.Remove(RawPath.From(folder).ToNative()) == 0);

        protected override async Task WriteFileAsync(string file, Pump write, CancellationToken cancel)
        {
            await using var content = Disk.CreatePrivateFile(file);
            await write(content, cancel);
            content.Flush(flushToDisk: true);
        }

        protected override Task ReadFileAsync(string file, Pump read, CancellationToken cancel) =>
            HostFileSystem.Instance.ReadAsync(RawPath.From(file), read, cancel);

        protected override Task RenameAsync(string from, string to, CancellationToken cancel)
        {
            FileTree.Move(RawPath.From(from), RawPath.From(to));
            Disk.Flush(Path.GetDirectoryName(to)!);
            return Task.CompletedTask;
        }

        protected override Task DeleteFileAsync(string file, CancellationToken cancel)
        {
            File.Delete(file);
            return Task.CompletedTask;
        }

        protected override Task<bool> IsInAnotherMountAsync(string path, CancellationToken cancel)
        {
            _mounts ??= FileTree.MountPoints(RawPath.From(At("")));
            return Task.FromResult(Paths.Above(path).Select(RawPath.From).Any(_mounts.Contains));
        }
    }
}
