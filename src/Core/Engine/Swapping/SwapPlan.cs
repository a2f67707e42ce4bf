using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Swapping;

/// <summary>
/// The renames that turn live data into extracted data. The target directory itself stays, as mounts may point at it.
/// Folders move whole, and are entered only where something in them has to stay.
/// A mount always stays, with its content.
/// </summary>
internal sealed class SwapPlan
{
    private readonly HashSet<RawPath> _own;
    private readonly HashSet<RawPath> _aboveOwn;
    private readonly HashSet<RawPath> _selected;
    private readonly HashSet<RawPath> _excluded;
    private readonly HashSet<RawPath> _aboveExcluded;
    private readonly HashSet<RawPath> _mounts;
    private readonly HashSet<RawPath> _aboveMounts;
    private readonly IFileSystem _files;
    private readonly RawPath _live;
    private readonly RawPath _new;
    private readonly RawPath _old;
    private readonly Queue<(RawPath Folder, bool Extracted, bool Replace)> _toEnter = [];

    private SwapPlan(
        SourceView live, WorkFolder work, IEnumerable<string> replaced, Func<RawPath, bool>? isExcluded,
        IEnumerable<RawPath> hiddenMounts)
    {
        _live = RawPath.From(live.Directory);
        _new = RawPath.From(Path.Join(work.New, live.Name));
        _old = RawPath.From(work.Old);
        _files = live.Files;
        _own = [.. live.OwnPaths.Select(RawPath.From)];
        _selected = [.. replaced.Select(RawPath.From)];
        _excluded = isExcluded is null ? [] : live.Outermost(isExcluded);
        _mounts = [.. _files.MountPoints(_live), .. hiddenMounts];

        _aboveOwn = Ancestors(_own);
        _aboveExcluded = Ancestors(_excluded);
        _aboveMounts = Ancestors(_mounts);
    }

    /// <summary>
    /// The live folders that were entered, parents first, with the metadata that each is to get, if any.
    /// </summary>
    public List<(EnteredFolder Folder, FileMetadata? Restored)> Entered { get; } = [];

    /// <summary>The renames that replace a single file. No folder is entered for them.</summary>
    public List<Move> Moves { get; } = [];

    /// <summary>Puts an extracted file in the place of a live entry, and leaves the folder around it alone.</summary>
    public static SwapPlan ForFile(string live, string extracted, WorkFolder work)
    {
        var plan = new SwapPlan(new SourceView("", live, []), work, replaced: [], isExcluded: null, hiddenMounts: []);
        if (plan._files.Status(plan._live) is not null)
        {
            var old = plan._old / RawPath.From(Path.GetFileName(live));
            plan.Moves.Add(new Move(plan._live.Bytes, old.Bytes, SetsAside: true));
        }

        plan.Moves.Add(new Move(RawPath.From(extracted).Bytes, plan._live.Bytes, SetsAside: false));
        return plan;
    }

    /// <param name="paths">What to replace. Everything else is left alone.</param>
    /// <param name="merge">Leaves alone, within those paths too, whatever was not extracted.</param>
    /// <param name="hiddenMounts">
    /// Mount points that the live directory does not show, from <see cref="BoundFolderMounts"/>.
    /// </param>
    public static SwapPlan Between(
        SourceView live, WorkFolder work, IReadOnlyList<string> paths, bool merge, Func<RawPath, bool>? isExcluded,
        IEnumerable<RawPath>? hiddenMounts = null)
    {
        var plan = new SwapPlan(live, work, merge ? [] : paths, isExcluded, hiddenMounts ?? []);
        if (live.Files.Status(plan._new) is not { IsDirectory: true })
        {
            throw new BackupException(
                $"the backup holds no folder \"{live.Name}\". Use --restore-to to see what it does hold.");
        }

        plan._toEnter.Enqueue((RawPath.Empty, Extracted: true, Replace: plan._selected.Contains(RawPath.Empty)));
        while (plan._toEnter.TryDequeue(out var next))
        {
            plan.Enter(next.Folder, next.Extracted, next.Replace);
        }

        return plan;
    }

    private static HashSet<RawPath> Ancestors(IEnumerable<RawPath> paths)
    {
        var ancestors = new HashSet<RawPath>();
        foreach (var path in paths)
        {
            var parent = path.Parent();
            while (!parent.IsEmpty && ancestors.Add(parent))
            {
                parent = parent.Parent();
            }
        }

        return ancestors;
    }

    private void Enter(RawPath folder, bool extracted, bool replace)
    {
        var restored = extracted && replace ? _files.ReadMetadata(_new / folder) : null;
        var entries = new SwappedEntries((_new / folder).Bytes, Replaced: [], Removed: [], Added: []);
        Entered.Add((new EnteredFolder((_live / folder).Bytes, (_old / folder).Bytes, entries), restored));
        var incoming = extracted ? _files.Names(_new / folder).ToHashSet() : [];
        foreach (var name in incoming.Union(_files.Names(_live / folder)))
        {
            var path = folder / name;
            var status = incoming.Contains(name) ? _files.Status(_new / path) : null;
            Place(path, name, status, replace || _selected.Contains(path), entries);
        }
    }

    private void Place(RawPath path, RawPath name, FileStatus? incoming, bool replace, SwappedEntries entries)
    {
        if (_own.Contains(path) || (incoming is null && (!replace || _excluded.Contains(path))))
        {
            return;
        }

        if (_mounts.Contains(path))
        {
            RequireNoFilesFor(path, incoming);
            return;
        }

        if (_aboveMounts.Contains(path) && incoming is { IsDirectory: false })
        {
            throw MountInTheWay(_mounts.First(mount => Paths.Below(path.Bytes, mount.Bytes) is not null));
        }

        var current = _files.Status(_live / path);
        var containsSomethingThatStays = _aboveOwn.Contains(path)
            || _aboveMounts.Contains(path)
            || (incoming is null or { IsDirectory: true } && (!replace || _aboveExcluded.Contains(path)));
        if (current is { IsDirectory: true } && containsSomethingThatStays)
        {
            _toEnter.Enqueue((path, Extracted: incoming is { IsDirectory: true }, replace));
        }
        else if (current is not null)
        {
            (incoming is null ? entries.Removed : entries.Replaced).Add(name.Bytes);
        }
        else if (incoming is not null)
        {
            entries.Added.Add(name.Bytes);
        }
    }

    /// <summary>
    /// Refuses extracted files that belong inside a mount. They cannot be renamed into it, and leaving them out would
    /// make a partial restore look complete.
    /// </summary>
    private void RequireNoFilesFor(RawPath mount, FileStatus? incoming)
    {
        if (incoming is { } entry
            && (!entry.IsDirectory || _files.Walk(_new / mount, _ => false).Any(inner => !inner.Status.IsDirectory)))
        {
            throw MountInTheWay(mount);
        }
    }

    private BackupException MountInTheWay(RawPath mount) => new(
        $"another file system is mounted at {VolumePath.Shown($"{_live / mount}")}, "
        + "and the new data has files for that place. Nothing was replaced. Unmount it and try again.");
}
