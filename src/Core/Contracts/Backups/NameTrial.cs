using VBackup.Core.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Core.Contracts.Backups;

/// <summary>Finds out how a disk treats names, by creating them in a temporary folder within a directory.</summary>
internal sealed class NameTrial(IFileSystem files, RawPath directory) : IDisposable
{
    private readonly RawPath _root = directory / new RawPath($".vbackup-names-{Guid.NewGuid():N}");
    private readonly Dictionary<RawPath, bool> _refused = [];
    private int _folders;

    /// <summary>
    /// Whether the disk keeps apart and unchanged what exFAT, SMB and Apple's disks do not: letter case, the two
    /// encodings of an accent, punctuation, and a dot at the end.
    /// </summary>
    public bool KeepsAnyName()
    {
        string[] samples = ["a", "A", "\u00e9", "e\u0301", ":?."];
        var names = samples.Select(RawPath.From).ToHashSet();
        try
        {
            var folder = NewFolder();
            return names.All(name => TryCreate(folder / name)) && names.SetEquals(files.Names(folder));
        }
        catch (IOException)
        {
            // A disk that is full or read-only is better reported by whoever goes on to write to it.
            return false;
        }
    }

    public bool Refuses(RawPath name)
    {
        if (!_refused.TryGetValue(name, out var isRefused))
        {
            isRefused = !TryCreate(NewFolder() / name);
            _refused[name] = isRefused;
        }

        return isRefused;
    }

    /// <summary>Whether the disk takes at least two of these names for the same.</summary>
    public bool Confuses(IEnumerable<RawPath> names)
    {
        var folder = NewFolder();
        var created = names.Count(name => TryCreate(folder / name));
        return files.Names(folder).Count < created;
    }

    public void Dispose() => files.Delete(_root);

    private RawPath NewFolder()
    {
        var folder = _root / new RawPath($"{_folders++}");
        files.CreateDirectory(folder);
        return folder;
    }

    /// <returns>True also if the name already leads to a folder.</returns>
    private bool TryCreate(RawPath folder)
    {
        try
        {
            files.CreateDirectory(folder);
            return true;
        }
        catch (IOException error) when (!error.Message.Contains("No space left", StringComparison.Ordinal))
        {
            return false;
        }
    }
}
