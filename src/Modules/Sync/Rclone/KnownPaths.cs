using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Sync.Rclone;

/// <summary>The files and folders that a remote has under exactly these paths, as they were listed or written.</summary>
internal sealed class KnownPaths
{
    private readonly Lock _gate = new();

    // For each path, the number of known entries directly within it.
    private readonly Dictionary<string, int> _entries = [];

    public bool Contains(string path)
    {
        lock (_gate)
        {
            return _entries.ContainsKey(path);
        }
    }

    public bool MayBeEmpty(string folder)
    {
        lock (_gate)
        {
            return _entries.GetValueOrDefault(folder) == 0;
        }
    }

    /// <summary>Adds a path, and the folders above it.</summary>
    public void Add(string path)
    {
        lock (_gate)
        {
            if (_entries.TryAdd(path, 0) && Paths.Above(path).FirstOrDefault() is { } parent)
            {
                Add(parent);
                _entries[parent]++;
            }
        }
    }

    public void Remove(string path)
    {
        lock (_gate)
        {
            if (_entries.Remove(path)
                && Paths.Above(path).FirstOrDefault() is { } parent
                && _entries.ContainsKey(parent))
            {
                _entries[parent]--;
            }
        }
    }
}
