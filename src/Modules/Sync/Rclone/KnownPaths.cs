using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Sync.Rclone;

/// <summary>The files and folders that a remote has under exactly these paths, as listed or written.</summary>
internal sealed class KnownPaths
{
    private readonly Lock _gate = new();
    private readonly HashSet<string> _files = [];

    // For each folder, the number of known entries directly within it.
    private readonly Dictionary<string, int> _folders = [];

    public bool HasFile(string path)
    {
        lock (_gate)
        {
            return _files.Contains(path);
        }
    }

    public bool HasFolder(string path)
    {
        lock (_gate)
        {
            return _folders.ContainsKey(path);
        }
    }

    public bool MayBeEmpty(string folder)
    {
        lock (_gate)
        {
            return _folders.GetValueOrDefault(folder) == 0;
        }
    }

    /// <summary>Adds a path, and the folders above it.</summary>
    public void Add(string path, bool isFolder = false)
    {
        lock (_gate)
        {
            var isNew = isFolder ? _folders.TryAdd(path, 0) : _files.Add(path);
            if (isNew && Paths.Above(path).FirstOrDefault() is { } parent)
            {
                Add(parent, isFolder: true);
                _folders[parent]++;
            }
        }
    }

    public void Remove(string path)
    {
        lock (_gate)
        {
            var wasKnown = _files.Remove(path) || _folders.Remove(path);
            var parent = Paths.Above(path).FirstOrDefault();
            if (wasKnown && parent is not null && _folders.TryGetValue(parent, out var entries))
            {
                _folders[parent] = entries - 1;
            }
        }
    }
}
