using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Files;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Sources;

/// <summary>
/// Chooses among the entries of a project's folder that no Compose file names,
/// such as scripts and further env files.
/// </summary>
internal sealed class OtherFiles
{
    private const long Megabyte = 1_000_000;
    private const int ReadAccess = 4;
    private const int EnterAccess = 1;

    private static readonly string[] SignsOfHomeFolder = [".profile", ".bashrc", ".zshrc"];

    private readonly string _folder;
    private readonly int _limitInMegabytes;
    private readonly bool _isHomeFolder;
    private readonly HashSet<string> _decided;
    private readonly HashSet<string> _mountPoints;
    private readonly HashSet<string> _foldersToEnter;
    private readonly List<(string Path, long Bytes)> _candidates = [];

    /// <param name="folder">The project's folder.</param>
    /// <param name="decided">The relative paths that are taken or left out for another reason.</param>
    public OtherFiles(string folder, IEnumerable<string> decided, int limitInMegabytes)
    {
        _folder = Paths.Real(folder);
        _limitInMegabytes = limitInMegabytes;
        _isHomeFolder = SignsOfHomeFolder.Any(name => File.Exists(Path.Join(_folder, name)));
        _decided = [.. decided];
        _mountPoints = [.. MountPoint.Within(_folder).Select(mount => Paths.Below(_folder, mount.Path)!)];
        _foldersToEnter = [.. _decided.Concat(_mountPoints).SelectMany(Paths.Above)];
        if (!Paths.IsReadableDirectory(_folder))
        {
            AddUnreadable("");
        }
        else if (!_decided.Contains(""))
        {
            Collect("");
            ChooseSmallestFirst();
        }
    }

    /// <summary>The relative paths that fit within the limit.</summary>
    public List<string> Taken { get; } = [];

    public List<ProjectGap> Gaps { get; } = [];

    private long Limit => _limitInMegabytes * Megabyte;

    private static bool IsReadable(RawPath path, FileStatus status) =>
        status.IsLink || Libc.Access(path.ToNative(), status.IsDirectory ? ReadAccess | EnterAccess : ReadAccess) == 0;

    /// <summary>
    /// Whether an entry of this name shows that its folder belongs to another project, or holds backups.
    /// </summary>
    private static bool MarksForeignFolder(string name) =>
        name == Store.MetadataFolder || ComposeProject.UsualFiles.Contains(name);

    private static bool IsWorkFolder(string name) =>
        name.StartsWith(CopyFolders.Prefix, StringComparison.Ordinal)
        || name.Contains(WorkFolder.Marker, StringComparison.Ordinal);

    private void Collect(string parent)
    {
        var directory = RawPath.From(Path.Join(_folder, parent));
        foreach (var name in FileTree.Names(directory))
        {
            var path = Path.Join(parent, $"{name}");
            if (_decided.Contains(path) || IsWorkFolder($"{name}") || FileStatus.Of(directory / name) is not { } status)
            {
                continue;
            }

            if (_isHomeFolder && path.StartsWith('.') && !path.StartsWith(".env", StringComparison.Ordinal))
            {
                // The keys in .ssh, for example, must not reach an archive
                // just because a Compose file lies beside them.
                Gaps.Add(new ProjectGap(Path.Join(_folder, path), "is a hidden file of a home folder")
                {
                    IsIntended = true,
                });
            }
            else if (!IsReadable(directory / name, status))
            {
                AddUnreadable(path);
            }
            else if (status.IsDirectory)
            {
                CollectFolder(path, directory / name);
            }
            else if (status.IsFile || status.IsLink)
            {
                _candidates.Add((path, status.Size));
            }
        }
    }

    /// <summary>
    /// A folder is one candidate, unless something within it must stay out. Then its entries are judged one by one.
    /// </summary>
    private void CollectFolder(string path, RawPath directory)
    {
        var absolute = Path.Join(_folder, path);
        if (_mountPoints.Contains(path))
        {
            Gaps.Add(new ProjectGap(absolute, "is another file system") { Remedy = "Add it to source_path, or " });
            return;
        }

        if (_foldersToEnter.Contains(path))
        {
            Collect(path);
            return;
        }

        // A restore of this project must not roll back another project's data, or another job's backups.
        if (FileTree.Names(directory).Select(name => name.Bytes).FirstOrDefault(MarksForeignFolder) is { } mark)
        {
            var reason = mark == Store.MetadataFolder ? "holds vbackup's own backups" : "is another Compose project";
            Gaps.Add(new ProjectGap(absolute, reason) { IsIntended = true });
            return;
        }

        var bytes = 0L;
        foreach (var (inner, status) in FileTree.Walk(directory, skip: _ => false, skipsUnreadable: true))
        {
            // Libraries ship Compose files as examples.
            var isForeign = MarksForeignFolder(Path.GetFileName(inner.Bytes))
                && !$"{path}/{inner}".Split('/').Contains("node_modules");
            if (isForeign || !IsReadable(directory / inner, status))
            {
                Collect(path);
                return;
            }

            bytes += status.IsFile ? status.Size : 0;
            if (bytes > Limit)
            {
                break;
            }
        }

        _candidates.Add((path, bytes));
    }

    private void AddUnreadable(string path) =>
        Gaps.Add(new ProjectGap(Path.Join(_folder, path), "cannot be read by this user")
        {
            Remedy = "Run vbackup as root, or ",
        });

    /// <summary>
    /// Takes the smallest candidates first, so that one large folder cannot crowd out the scripts and settings.
    /// </summary>
    private void ChooseSmallestFirst()
    {
        var total = 0L;
        foreach (var (path, bytes)
            in _candidates.OrderBy(entry => entry.Bytes).ThenBy(entry => entry.Path, StringComparer.Ordinal))
        {
            total += bytes;
            if (total <= Limit)
            {
                Taken.Add(path);
                continue;
            }

            var reason = $"does not fit into the {_limitInMegabytes} MB for files that no Compose file names";
            Gaps.Add(new ProjectGap(Path.Join(_folder, path), reason)
            {
                Remedy = "Raise compose_project.max_other_files_mb, or ",
            });
        }
    }
}
