using System.Text;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// Chooses the names of the files that are about to be sent, and says what stands in the way of a name.
/// It knows what holds for every destination. What only one destination refuses shows when the file is sent.
/// </summary>
internal sealed class MirrorPlacement(Mirror mirror)
{
    private const int LongestName = 255;

    // A bucket allows 1,024 bytes for a key, which includes the job's prefix.
    private const int LongestKey = 768;

    private readonly HashSet<string> _occupiedFolders = [.. mirror.Files.Keys.SelectMany(Paths.Above)];

    private readonly Dictionary<string, string> _pathByName = mirror.Entries.Values
        .Where(entry => entry.Status.IsFile)
        .DistinctBy(mirror.NameOf)
        .ToDictionary(mirror.NameOf, entry => entry.Path);

    private HashSet<string>? _ownFolders;

    /// <summary>A file keeps the name that it has at the destination. A new one gets its own name if it can.</summary>
    public MirrorEntry Place(MirrorEntry entry)
    {
        if (mirror.Entries.GetValueOrDefault(entry.Path) is { StoredAs: { } substitute })
        {
            return entry with { StoredAs = substitute };
        }

        var name = mirror.NameOf(entry);
        if (IsTooLong(name) || IsNeededByOwnFile(name, entry.Path))
        {
            return mirror.WithSubstituteName(entry);
        }

        _pathByName[name] = entry.Path;
        return entry;
    }

    /// <summary>
    /// Why no file can be stored under this name, even with <c>--accept-changes</c>. Null if nothing is in the way.
    /// </summary>
    public string? Obstacle(string name)
    {
        if (Paths.Above(name).FirstOrDefault(mirror.Files.ContainsKey) is { } file)
        {
            return $"{file} in {mirror.Place} is not this job's, and stands where a folder has to be. Move it away";
        }

        if (_occupiedFolders.Contains(name))
        {
            return $"{name} in {mirror.Place} is a folder with foreign files, and has to be a file. Move it away";
        }

        return null;
    }

    private bool IsTooLong(string name)
    {
        if (mirror.Files.ContainsKey(name))
        {
            return false;
        }

        return name.Split('/').Any(part => Encoding.UTF8.GetByteCount(part) > LongestName)
            || (mirror.Store is not IFolderStore && Encoding.UTF8.GetByteCount(name) > LongestKey);
    }

    /// <summary>Escaping, or the cipher's extension, can give two paths of the source the same name.</summary>
    private bool IsNeededByOwnFile(string name, string path)
    {
        _ownFolders ??= [.. _pathByName.Keys.SelectMany(Paths.Above)];
        return name == mirror.IndexName
            || _pathByName.GetValueOrDefault(name, path) != path
            || _ownFolders.Contains(name)
            || Paths.Above(name).Any(_pathByName.ContainsKey);
    }
}
