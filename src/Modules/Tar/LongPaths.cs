using System.Formats.Tar;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Modules.Tar;

/// <summary>
/// Gets the entries with very long paths out of a tar stream. GNU tar stores paths beyond PATH_MAX, but cannot create
/// them. So tar unpacks each such entry under a short name in a side folder, and the entry is moved from there.
/// </summary>
internal sealed class LongPaths(Extraction extraction)
{
    // PATH_MAX, less some room for what tar puts in front of a path.
    private const int LongestForTar = 4000;
    private const char HardLink = '1';

    private readonly List<string> _members = [.. extraction.Members.Select(member => RawPath.From(member).Bytes)];
    private readonly List<(RawPath Folder, RawPath Name)> _entries = [];

    /// <summary>The name is random, so that no archive can have an entry of its own there.</summary>
    public string SideFolder { get; } = $".vbackup-long-{Guid.NewGuid():N}";

    public static bool IsLong(string member) => RawPath.From(member).Bytes.Length > LongestForTar;

    /// <summary>An entry for the side folder, since tar fails for a selected name that it never meets.</summary>
    public byte[] SideFolderEntry()
    {
        using var stream = new MemoryStream();
        using var tar = new TarWriter(stream, leaveOpen: true);
        tar.WriteEntry(new UstarTarEntry(TarEntryType.Directory, $"./{SideFolder}/") { Mode = Disk.PrivateDirectory });
        return stream.ToArray();
    }

    /// <summary>An entry's name and link target in the side folder. Null for one that tar can take as it is.</summary>
    public (RawPath? Name, RawPath? LinkTarget) Redirect(char type, TarMetadata metadata)
    {
        if (metadata.Length <= LongestForTar)
        {
            return default;
        }

        var name = IfLongAndWanted(metadata.Name);
        var target = type == HardLink ? IfLongAndWanted(metadata.LinkTarget) : null;
        if (name is { } path)
        {
            // The entries of one folder share its path, which is most of their memory.
            var folder = _entries is [.., var last] && last.Folder == path.Parent() ? last.Folder : path.Parent();
            _entries.Add((folder, new RawPath(Path.GetFileName(path.Bytes))));
        }

        return (Aside(name), Aside(target));
    }

    /// <summary>The short name that a path has in the side folder.</summary>
    public RawPath? Aside(RawPath? path) =>
        path is null ? null : new RawPath($"./{SideFolder}/{Fingerprint.Hex(path.Value.Bytes, digits: 64)}");

    /// <summary>Throws if a member that was too long to be named to tar was not in the stream.</summary>
    public void RequireLongMembers()
    {
        foreach (var member in extraction.Members.Where(IsLong))
        {
            var wanted = RawPath.From(member).Bytes;
            if (!_entries.Exists(entry => Paths.Below(wanted, (entry.Folder / entry.Name).Bytes) is not null))
            {
                throw Extraction.Missing(member);
            }
        }
    }

    /// <summary>Moves the unpacked entries to their paths, and removes the side folder.</summary>
    public void MoveIntoPlace(IFileSystem files, CancellationToken cancel)
    {
        if (_entries.Count == 0 && _members.Contains(""))
        {
            return;
        }

        // A move changes the time of the folder that it leads into, so each folder's status is kept.
        var root = RawPath.From(extraction.Directory);
        var folders = new Dictionary<RawPath, FileStatus> { [RawPath.Empty] = files.Status(root)!.Value };
        var filled = new HashSet<RawPath> { RawPath.Empty };
        foreach (var (folder, name) in _entries.Distinct())
        {
            cancel.ThrowIfCancellationRequested();
            RequireFolder(files, root, folder, folders);
            files.Move(root / Aside(folder / name)!.Value, root / folder / name);
            filled.Add(folder);
        }

        files.Delete(root / new RawPath(SideFolder));
        foreach (var folder in filled)
        {
            files.Apply(new FileMetadata(folders[folder]), root / folder);
        }
    }

    /// <summary>
    /// Throws unless a path and all that lead to it are real folders, since a symlink could lead anywhere.
    /// A folder that the archive has no entry for is created.
    /// </summary>
    private static void RequireFolder(
        IFileSystem files, RawPath root, RawPath path, Dictionary<RawPath, FileStatus> known)
    {
        var unknown = new Stack<RawPath>();
        for (var folder = path; !known.ContainsKey(folder); folder = folder.Parent())
        {
            unknown.Push(folder);
        }

        foreach (var folder in unknown)
        {
            if (files.Status(root / folder) is null)
            {
                files.CreateDirectory(root / folder);
            }

            if (files.Status(root / folder) is not { IsDirectory: true } status)
            {
                throw new BackupException($"the archive has entries within {folder}, which is not a folder.");
            }

            known[folder] = status;
        }
    }

    /// <summary>The path in its normal form. A path with <c>..</c> is left to tar, which refuses it.</summary>
    private RawPath? IfLongAndWanted(RawPath? stored)
    {
        var names = (stored?.Bytes ?? "").Split('/').Where(name => name is not ("" or ".")).ToList();
        var path = string.Join('/', names);
        var isWanted = _members.Exists(member => member.Length == 0 || Paths.Overlap(member, path));
        return path.Length > LongestForTar && isWanted && !names.Contains("..") ? new RawPath(path) : null;
    }
}
