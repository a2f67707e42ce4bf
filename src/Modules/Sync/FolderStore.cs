using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Mirroring;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync;

/// <summary>
/// A file store on a file system. Files are written under a temporary name and then renamed, and folders are created
/// and removed as needed.
/// </summary>
internal abstract class FolderStore(string root) : IFileStore
{
    private readonly HashSet<string> _folders = [];

    public async Task<IReadOnlyList<StoredFile>> ListAsync(Func<string, bool> matters, CancellationToken cancel)
    {
        var files = new List<StoredFile>();
        var pending = new Stack<string>([""]);
        while (pending.TryPop(out var folder))
        {
            foreach (var (entry, isFolder) in await ListFolderAsync(At(folder), cancel))
            {
                var path = Path.Join(folder, entry.Path);
                if (!isFolder)
                {
                    files.Add(entry with { Path = path });
                }
                else if (matters(path))
                {
                    pending.Push(path);
                }
            }
        }

        // Foreign names that are not UTF-8 may all read the same.
        return [.. files.DistinctBy(file => file.Path)];
    }

    public async Task WriteAsync(string path, long expectedSize, Pump write, CancellationToken cancel)
    {
        var unfinished = MirrorNames.Unfinished(path);
        await EnsureAboveAsync(unfinished, cancel);
        try
        {
            await WriteFileAsync(At(unfinished), write, cancel);
            await EnsureAboveAsync(path, cancel);
            await RenameAsync(At(unfinished), At(path), cancel);
        }
        catch (Exception error)
        {
            // If this clean-up fails too, the next sync removes the unfinished file.
            using var shortly = new CancellationTokenSource(TimeSpan.FromSeconds(2));
            await Task.Run(() => DeleteFileAsync(At(unfinished), shortly.Token), CancellationToken.None)
                .WaitAsync(shortly.Token)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (error is IOException)
            {
                var cause = error.Message.Contains("No space left", StringComparison.Ordinal)
                    ? "the disk is full. New files are sent before old ones are deleted, so make room for both."
                    : error.Message;
                throw new BackupException($"cannot write {At(path)}: {cause}", error);
            }

            throw;
        }
    }

    public Task ReadAsync(string path, Pump read, CancellationToken cancel) => ReadFileAsync(At(path), read, cancel);

    public async Task DeleteAsync(string path, CancellationToken cancel)
    {
        // A file is written by a rename, which cannot cross into another mount.
        // So this job did not write a file that lies in one.
        if (await IsInAnotherMountAsync(path, cancel))
        {
            throw new BackupException(
                $"{At(path)} was not deleted, because it lies in another file system "
                + "that is mounted inside the copy. Unmount that.");
        }

        await DeleteFileAsync(At(path), cancel);
        foreach (var folder in Paths.Above(path))
        {
            if (!await TryDeleteFolderAsync(At(folder), cancel))
            {
                return;
            }

            _folders.Remove(folder);
        }
    }

    public async Task DiscardUnfinishedAsync(IReadOnlySet<string> paths, CancellationToken cancel)
    {
        var present = (await ListFolderAsync(At(Store.MetadataFolder), cancel))
            .Select(item => $"{Store.MetadataFolder}/{item.Entry.Path}");
        foreach (var leftover in present.Intersect(paths.Select(MirrorNames.Unfinished)))
        {
            await DeleteFileAsync(At(leftover), cancel);
        }
    }

    /// <summary>
    /// Does nothing: a connection belongs to the step's open connections, which may keep it for the next sync.
    /// </summary>
    public ValueTask DisposeAsync() => ValueTask.CompletedTask;

    /// <summary>
    /// Lists a folder's entries by their own names. The list is empty if there is no such folder.
    /// Symlinks are not followed.
    /// </summary>
    protected abstract Task<List<(StoredFile Entry, bool IsFolder)>> ListFolderAsync(
        string folder, CancellationToken cancel);

    /// <summary>Creates a folder and its parents, unless the folder exists.</summary>
    protected abstract Task CreateFolderAsync(string folder, CancellationToken cancel);

    /// <summary>Deletes a folder if it is empty, and returns whether it did.</summary>
    protected abstract Task<bool> TryDeleteFolderAsync(string folder, CancellationToken cancel);

    protected abstract Task WriteFileAsync(string file, Pump write, CancellationToken cancel);

    protected abstract Task ReadFileAsync(string file, Pump read, CancellationToken cancel);

    /// <summary>Renames a file, replacing any file that already has the new name.</summary>
    protected abstract Task RenameAsync(string from, string to, CancellationToken cancel);

    protected abstract Task DeleteFileAsync(string file, CancellationToken cancel);

    /// <param name="path">The path of a file, relative to the store's own folder.</param>
    protected abstract Task<bool> IsInAnotherMountAsync(string path, CancellationToken cancel);

    protected string At(string path) => Path.Join(root, path);

    private async Task EnsureAboveAsync(string path, CancellationToken cancel)
    {
        if (Paths.Above(path).FirstOrDefault() is { } folder && _folders.Add(folder))
        {
            await CreateFolderAsync(At(folder), cancel);
        }
    }
}
