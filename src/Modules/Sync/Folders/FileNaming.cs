using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tables;

namespace VBackup.Modules.Sync.Folders;

/// <summary>
/// Gives the files of a <see cref="FolderStore"/> their names, and finds out which names the destination refuses.
/// </summary>
/// <param name="files">The files that are known to exist under exactly these paths.</param>
internal sealed class FileNaming(IFolder disk, FolderTree tree, PathSet files)
{
    /// <summary>
    /// Creates the folders for a file, and makes sure that it replaces no file of another name. The destination is
    /// asked, because only it knows which names it takes for the same.
    /// </summary>
    public async Task PrepareAsync(string path, CancellationToken cancel)
    {
        try
        {
            await CreateFoldersAsync(path, cancel);
            if (!files.Contains(path) && await disk.SizeOfAsync(At(path), cancel) is not null)
            {
                throw new NameRefusedException($"cannot write {At(path)}: it counts as the name of another file there");
            }
        }
        catch (Exception error) when (error is NameRefusedException || disk.IsRefusal(error))
        {
            await tree.DeleteEmptyAboveAsync(path, cancel);
            throw new NameRefusedException(error.Message, error);
        }
    }

    public async Task<bool> TryCreateFoldersAsync(string path, CancellationToken cancel)
    {
        try
        {
            await CreateFoldersAsync(path, cancel);
            return true;
        }
        catch (Exception error) when (error is NameRefusedException || disk.IsRefusal(error))
        {
            return false;
        }
    }

    public async Task GiveAsync(string from, string path, CancellationToken cancel)
    {
        try
        {
            await disk.RenameAsync(At(from), At(path), cancel);
            files.Add(path);
        }
        catch (Exception error) when (disk.IsRefusal(error))
        {
            await tree.DeleteEmptyAboveAsync(path, cancel);
            throw new NameRefusedException(error.Message, error);
        }
    }

    private async Task CreateFoldersAsync(string path, CancellationToken cancel)
    {
        if (!files.Contains(path) && await WouldTrimAsync(path, cancel))
        {
            throw new NameRefusedException($"cannot write {At(path)}: the disk drops the end of such a name");
        }

        foreach (var folder in Paths.Above(path).Reverse())
        {
            await tree.EnsureAsync(folder, cancel);
        }
    }

    /// <summary>
    /// Windows and FAT drop a dot or a space at the end of a name. They then find the metadata folder with one too.
    /// </summary>
    private async Task<bool> WouldTrimAsync(string path, CancellationToken cancel)
    {
        foreach (var end in path.Split('/').Select(name => name[^1]).Where(end => end is '.' or ' ').Distinct())
        {
            if (await disk.SizeOfAsync(At(Store.MetadataFolder + end), cancel) is not null)
            {
                return true;
            }
        }

        return false;
    }

    private string At(string path) => Path.Join(disk.Root, path);
}
