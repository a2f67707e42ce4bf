using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;
using VBackup.Modules.Sync.Folders;

namespace VBackup.Modules.Sync.Local;

/// <summary>A folder of this machine.</summary>
internal sealed class LocalFolder(string root) : IFolder
{
    private const UnixFileMode ReadableByOthers = UnixFileMode.GroupRead | UnixFileMode.OtherRead;

    private List<RawPath>? _mounts;

    public string Root => root;

    public bool RefusesModes { get; private set; }

    /// <summary>Does nothing, because files are private from their creation on.</summary>
    public Task MakePrivateAsync(IEnumerable<string> paths, CancellationToken cancel) => Task.CompletedTask;

    public Task<List<(StoredFile Entry, bool IsFolder)>> ListFolderAsync(string folder, CancellationToken cancel) =>
        Task.FromResult<List<(StoredFile, bool)>>(
        [
            .. from name in FileTree.Names(RawPath.From(folder))
               let status = FileStatus.Of(RawPath.From(folder) / name)
               where status is not null
               select (new StoredFile($"{name}", status.Value.Size, status.Value.Modified), status.Value.IsDirectory),
        ]);

    public Task<long?> SizeOfAsync(string path, CancellationToken cancel) =>
        Task.FromResult(FileStatus.Of(RawPath.From(path))?.Size);

    public Task CreateFolderAsync(string folder, CancellationToken cancel)
    {
        Libc.Check(Libc.MakeDirectory(RawPath.From(folder).ToNative(), (uint)Disk.PrivateDirectory), "create", folder);
        return Task.CompletedTask;
    }

    public Task<bool> TryDeleteFolderAsync(string folder, CancellationToken cancel) =>
        Task.FromResult(Libc.Remove(RawPath.From(folder).ToNative()) == 0);

    public async Task WriteFileAsync(string file, long offset, Pump write, CancellationToken cancel)
    {
        await using var content = offset == 0 ? Disk.CreatePrivateFile(file) : OpenAt(file, offset);
        RefusesModes |= (File.GetUnixFileMode(content.SafeFileHandle) & ReadableByOthers) != 0;
        await write(content, cancel);
        content.Flush(flushToDisk: true);
    }

    public Task ReadFileAsync(string file, Pump read, CancellationToken cancel) =>
        HostFileSystem.Instance.ReadAsync(RawPath.From(file), read, cancel);

    public Task RenameAsync(string from, string to, CancellationToken cancel)
    {
        FileTree.Move(RawPath.From(from), RawPath.From(to));
        Disk.Flush(Path.GetDirectoryName(to)!);
        return Task.CompletedTask;
    }

    public Task DeleteFileAsync(string file, CancellationToken cancel)
    {
        var path = RawPath.From(file);
        if (Libc.Unlink(path.ToNative()) != 0 && Libc.LastError != Libc.NoSuchEntry)
        {
            throw Libc.Failure("delete", path);
        }

        return Task.CompletedTask;
    }

    public Task<bool> IsInAnotherMountAsync(string path, CancellationToken cancel)
    {
        _mounts ??= FileTree.MountPoints(RawPath.From(root));
        return Task.FromResult(Paths.Above(path).Select(RawPath.From).Any(_mounts.Contains));
    }

    public bool IsRefusal(Exception error) => error is IOException or UnauthorizedAccessException;

    private static FileStream OpenAt(string file, long offset)
    {
        const int WriteOnly = 1;
        var handle = Disk.OpenHandle(RawPath.From(file), WriteOnly | Libc.NoFollowOnOpen);
        return new FileStream(handle, FileAccess.Write, bufferSize: 0) { Position = offset };
    }
}
