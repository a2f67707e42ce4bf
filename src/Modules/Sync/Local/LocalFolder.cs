using System.Buffers;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;
using VBackup.Modules.Sync.Folders;

namespace VBackup.Modules.Sync.Local;

/// <summary>A folder of this machine. It is read here, and written by a <see cref="FolderWriter"/>.</summary>
/// <param name="connect">Gives the connection to the writer, which is started only for the first write.</param>
internal sealed class LocalFolder(string root, Func<Task<WriterConnection>> connect) : IFolder
{
    private readonly Lazy<bool> _flushesWholeDisk = new(() => FlushesWholeDisk(MountPoint.Holding(Paths.Real(root))));
    private MemoryStream? _batch;
    private List<RawPath>? _mounts;

    public string Root => root;

    public bool RefusesModes { get; private set; }

    public bool WritesBatches => _flushesWholeDisk.Value;

    /// <summary>Does nothing, because files are private from their creation on.</summary>
    public Task MakePrivateAsync(IEnumerable<string> paths, CancellationToken cancel) => Task.CompletedTask;

    public Task<List<(StoredFile Entry, bool IsFolder)>> ListFolderAsync(string folder, CancellationToken cancel)
    {
        using var open = OpenFolder.At(RawPath.From(folder));
        return Task.FromResult<List<(StoredFile, bool)>>(
        [
            .. from name in open?.Names() ?? []
               let status = open!.StatusOf(name)
               where status is not null
               select (new StoredFile($"{name}", status.Value.Size, status.Value.Modified), status.Value.IsDirectory),
        ]);
    }

    public Task<long?> SizeOfAsync(string path, CancellationToken cancel) =>
        Task.FromResult(FileStatus.Of(RawPath.From(path))?.Size);

    public Task CreateFolderAsync(string folder, CancellationToken cancel) =>
        SendAsync(WriteOperation.CreateFolder, folder);

    public async Task<bool> TryDeleteFolderAsync(string folder, CancellationToken cancel)
    {
        try
        {
            await SendAsync(WriteOperation.DeleteFolder, folder);
            return true;
        }
        catch (IOException)
        {
            return false;
        }
    }

    public async Task WriteFileAsync(string file, long offset, Pump write, CancellationToken cancel)
    {
        var writer = await connect();
        RefusesModes |= (await writer.SendAsync(WriteOperation.Open, file, $"{offset}")).IsPublic;
        try
        {
            await Pumps.ConnectAsync(write, (content, token) => AppendAsync(writer, content, token), cancel);
        }
        catch
        {
            Task closing = writer.SendAsync(WriteOperation.Close);
            await closing.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }

        using var following = Disk.FollowWriteback();
        await writer.SendAsync(WriteOperation.Close, argument: WriterConnection.Flushed);
    }

    public async Task<IReadOnlyList<int>> WriteBatchAsync(List<BatchFile> files, CancellationToken cancel)
    {
        cancel.ThrowIfCancellationRequested();
        _batch ??= new MemoryStream(BatchWriter.UsualSize);
        BatchWriter.Pack(files, _batch);
        var writer = await connect();
        using var following = Disk.FollowWriteback();
        var answer = await writer.SendAsync(
            WriteOperation.WriteBatch, root, data: _batch.GetBuffer().AsMemory(0, (int)_batch.Length));
        return answer.Refused!;
    }

    public Task ReadFileAsync(string file, Pump read, CancellationToken cancel) =>
        HostFileSystem.Instance.ReadAsync(RawPath.From(file), read, cancel);

    public Task RenameAsync(string from, string to, CancellationToken cancel) =>
        SendAsync(WriteOperation.Rename, from, to);

    public Task DeleteFileAsync(string file, CancellationToken cancel) => SendAsync(WriteOperation.Delete, file);

    public Task<bool> IsInAnotherMountAsync(string path, CancellationToken cancel)
    {
        _mounts ??= FileTree.MountPoints(RawPath.From(root));
        return Task.FromResult(Paths.Above(path).Select(RawPath.From).Any(_mounts.Contains));
    }

    public bool IsRefusal(Exception error) => error is IOException or UnauthorizedAccessException;

    /// <summary>
    /// Whether one flush makes all files durable. FUSE and network mounts may ignore it, and need one for each file.
    /// </summary>
    private static bool FlushesWholeDisk(MountPoint mount) =>
        mount.IsNative || mount.Type is "tmpfs" or "vfat" or "exfat" or "ntfs3";

    private static async Task AppendAsync(WriterConnection writer, Stream content, CancellationToken cancel)
    {
        using var buffer = MemoryPool<byte>.Shared.Rent(WriterConnection.LargestChunk);
        while (await content.ReadAsync(buffer.Memory[..WriterConnection.LargestChunk], cancel) is > 0 and var length)
        {
            await writer.SendAsync(WriteOperation.Append, data: buffer.Memory[..length]);
        }
    }

    private async Task SendAsync(WriteOperation operation, string path, string argument = "")
    {
        var writer = await connect();
        await writer.SendAsync(operation, path, argument);
    }
}
