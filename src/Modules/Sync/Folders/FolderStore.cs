using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Platform.Tables;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Folders;

/// <summary>
/// A file store on a file system. Files are written under a temporary name and then renamed, and folders are created
/// and removed as needed.
/// </summary>
internal sealed class FolderStore(IFolder disk) : IFolderStore
{
    private readonly FolderTree _tree = new(disk);

    public bool RefusesModes => disk.RefusesModes;

    public bool WritesBatches => disk.WritesBatches;

    public PathIds Ids { get; } = new();

    /// <summary>The files that are known to exist under exactly these paths, as they were listed or written.</summary>
    private PathSet Files => field ??= new(Ids);

    private FileNaming Naming => field ??= new(disk, _tree, Files);

    public async Task<IReadOnlyList<StoredFile>> ListAsync(Func<string, bool> matters, CancellationToken cancel)
    {
        var files = new List<StoredFile>();
        await VisitAsync(matters, files.Add, cancel);

        // Foreign names that are not UTF-8 may all read the same.
        return [.. files.DistinctBy(file => file.Path)];
    }

    public async Task VisitAsync(Func<string, bool> matters, Action<StoredFile> visit, CancellationToken cancel)
    {
        var pending = new Stack<string>([""]);
        while (pending.TryPop(out var folder))
        {
            foreach (var (entry, isFolder) in await disk.ListFolderAsync(At(folder), cancel))
            {
                var path = Path.Join(folder, entry.Path);
                if (!isFolder)
                {
                    Files.Add(path);
                    visit(entry with { Path = path });
                    continue;
                }

                _tree.AddListed(path);
                if (matters(path))
                {
                    pending.Push(path);
                }
            }
        }
    }

    public async Task<HashSet<SmallFile>> WriteBatchAsync(List<SmallFile> files, CancellationToken cancel)
    {
        await _tree.CreateRootAsync(cancel);
        await _tree.EnsureAsync(Store.MetadataFolder, cancel);
        var ready = new List<SmallFile>();
        foreach (var file in files)
        {
            if (await Naming.TryCreateFoldersAsync(file.Path, cancel))
            {
                ready.Add(file);
            }
        }

        var batch = ready.ConvertAll(file => new BatchFile(
            At(MirrorNames.Unfinished(file.Path)), At(file.Path), Files.Contains(file.Path), file.Content));
        var written = ready.ToHashSet();
        try
        {
            written.ExceptWith((await disk.WriteBatchAsync(batch, cancel)).Select(position => ready[position]));
        }
        catch (IOException error)
        {
            throw CannotWrite(disk.Root, error);
        }

        foreach (var file in written)
        {
            Files.Add(file.Path);
        }

        return written;
    }

    public Task WriteAsync(string path, long expectedSize, Pump write, CancellationToken cancel) =>
        WriteAsync(path, offset: 0, write, keepsIfInterrupted: false, cancel);

    public Task ContinueAsync(string path, long offset, Pump write, CancellationToken cancel) =>
        WriteAsync(path, offset, write, keepsIfInterrupted: true, cancel);

    public async Task ReadUnfinishedAsync(string path, long size, Pump read, CancellationToken cancel)
    {
        var unfinished = MirrorNames.Unfinished(path);
        var length = Files.Contains(unfinished) ? await disk.SizeOfAsync(At(unfinished), cancel) : null;
        if (length is null || length > size)
        {
            return;
        }

        try
        {
            await disk.ReadFileAsync(At(unfinished), read, cancel);
        }
        catch (Exception error) when (disk.IsRefusal(error))
        {
            // Remains that cannot be read would otherwise fail every later sync.
            await TryDeleteAsync(unfinished);
            throw;
        }
    }

    public async Task MoveAsync(string from, string to, CancellationToken cancel)
    {
        _tree.ForgetRefusals();
        await Naming.PrepareAsync(to, cancel);
        await Naming.GiveAsync(from, to, cancel);
        Files.Remove(from);
        await _tree.DeleteEmptyAboveAsync(from, cancel);
    }

    public Task MakePrivateAsync(IEnumerable<string> paths, CancellationToken cancel) =>
        disk.MakePrivateAsync(paths, cancel);

    public Task RemoveNewRootAsync(CancellationToken cancel) => _tree.RemoveNewRootAsync(cancel);

    public Task ReadAsync(string path, Pump read, CancellationToken cancel) =>
        disk.ReadFileAsync(At(path), read, cancel);

    public async Task DeleteAsync(string path, CancellationToken cancel)
    {
        // A file is written by a rename, which cannot cross into another mount.
        // So this job did not write a file that lies in one.
        if (await disk.IsInAnotherMountAsync(path, cancel))
        {
            throw new BackupException(
                $"{At(path)} was not deleted, because it lies in another file system "
                + "that is mounted inside the copy. Unmount that.");
        }

        await disk.DeleteFileAsync(At(path), cancel);
        Files.Remove(path);
        await _tree.DeleteEmptyAboveAsync(path, cancel);
    }

    public async Task DiscardUnfinishedAsync(IReadOnlySet<string> paths, CancellationToken cancel)
    {
        var present = (await disk.ListFolderAsync(At(Store.MetadataFolder), cancel))
            .Select(item => $"{Store.MetadataFolder}/{item.Entry.Path}");
        foreach (var leftover in present.Intersect(paths.Select(MirrorNames.Unfinished)))
        {
            await disk.DeleteFileAsync(At(leftover), cancel);
        }
    }

    /// <summary>
    /// Does nothing: a connection belongs to the step's open connections, which may keep it for the next sync.
    /// </summary>
    public ValueTask DisposeAsync() => ValueTask.CompletedTask;

    private static BackupException CannotWrite(string path, Exception error)
    {
        var cause = error.Message.Contains("No space left", StringComparison.Ordinal)
            ? "the disk is full. New files are sent before old ones are deleted, so make room for both."
            : error.Message;
        return new BackupException($"cannot write {path}: {cause}", error);
    }

    private string At(string path) => Path.Join(disk.Root, path);

    private async Task WriteAsync(
        string path, long offset, Pump write, bool keepsIfInterrupted, CancellationToken cancel)
    {
        var unfinished = MirrorNames.Unfinished(path);
        await _tree.CreateRootAsync(cancel);
        await _tree.EnsureAsync(Store.MetadataFolder, cancel);
        await Naming.PrepareAsync(path, cancel);
        try
        {
            // A server may still be writing the last bytes of an interrupted upload, so its file is not used again.
            if (Files.Remove(unfinished) && offset == 0
                && await disk.SizeOfAsync(At(unfinished), cancel) is not null)
            {
                await disk.DeleteFileAsync(At(unfinished), cancel);
            }

            await disk.WriteFileAsync(At(unfinished), offset, write, cancel);
            await Naming.GiveAsync(unfinished, path, cancel);
        }
        catch (Exception error) when (!keepsIfInterrupted || error is NameRefusedException || disk.IsRefusal(error))
        {
            await TryDeleteAsync(unfinished);
            if (error is IOException)
            {
                throw CannotWrite(At(path), error);
            }

            throw;
        }
    }

    /// <summary>If this clean-up fails, the next sync removes the unfinished file.</summary>
    private async Task TryDeleteAsync(string unfinished)
    {
        using var shortly = new CancellationTokenSource(TimeSpan.FromSeconds(2));
        await Task.Run(() => disk.DeleteFileAsync(At(unfinished), shortly.Token), CancellationToken.None)
            .WaitAsync(shortly.Token)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }
}
