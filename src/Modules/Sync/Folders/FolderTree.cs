using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Sync.Folders;

/// <summary>Creates and removes the folders of a <see cref="FolderStore"/>. Paths are relative to its root.</summary>
internal sealed class FolderTree(IFolder disk)
{
    // The folders that are known to exist under exactly these paths, because they were listed or created.
    private readonly HashSet<string> _folders = [];

    private readonly Dictionary<string, NameRefusedException> _refusedFolders = [];

    // The store's own folder and its parents, as far as this object has created them. The innermost is on top.
    private readonly Stack<string> _newRoots = [];

    public void AddListed(string folder) => _folders.Add(folder);

    /// <summary>Lets names that were refused be tried again, as deletions may have freed them.</summary>
    public void ForgetRefusals() => _refusedFolders.Clear();

    /// <summary>Creates a folder whose parent exists, unless it exists itself.</summary>
    /// <exception cref="NameRefusedException">The destination cannot hold a folder of exactly this name.</exception>
    public async Task EnsureAsync(string folder, CancellationToken cancel)
    {
        if (_folders.Contains(folder))
        {
            return;
        }

        if (_refusedFolders.TryGetValue(folder, out var refusal))
        {
            throw refusal;
        }

        try
        {
            await disk.CreateFolderAsync(At(folder), cancel);
        }
        catch (Exception error) when (disk.IsRefusal(error))
        {
            // Another job may have created the folder meanwhile. A folder whose name is only alike will not do.
            var siblings = await disk.ListFolderAsync(At(Path.GetDirectoryName(folder)!), cancel);
            if (!siblings.Exists(item => item.IsFolder && item.Entry.Path == Path.GetFileName(folder)))
            {
                _refusedFolders[folder] = new NameRefusedException(error.Message, error);
                throw _refusedFolders[folder];
            }
        }

        _folders.Add(folder);
    }

    public async Task CreateRootAsync(CancellationToken cancel)
    {
        var missing = new Stack<string>();
        var own = Path.TrimEndingDirectorySeparator(disk.Root);
        foreach (var folder in _folders.Count == 0 ? Paths.Above(own).Prepend(own) : [])
        {
            if (await disk.SizeOfAsync(folder, cancel) is not null)
            {
                break;
            }

            missing.Push(folder);
        }

        foreach (var folder in missing)
        {
            try
            {
                await disk.CreateFolderAsync(folder, cancel);
                _newRoots.Push(folder);
            }
            catch (Exception error) when (disk.IsRefusal(error))
            {
                // Another job may have created the folder meanwhile.
                if (await disk.SizeOfAsync(folder, cancel) is null)
                {
                    throw;
                }
            }
        }
    }

    public async Task DeleteEmptyAboveAsync(string path, CancellationToken cancel)
    {
        foreach (var folder in Paths.Above(path).Where(_folders.Contains))
        {
            if (!await disk.TryDeleteFolderAsync(At(folder), cancel))
            {
                return;
            }

            _folders.Remove(folder);
        }
    }

    public async Task RemoveNewRootAsync(CancellationToken cancel)
    {
        foreach (var folder in _newRoots.Count > 0 ? _newRoots.Prepend(At(Store.MetadataFolder)) : [])
        {
            await disk.TryDeleteFolderAsync(folder, cancel);
        }
    }

    private string At(string path) => Path.Join(disk.Root, path);
}
