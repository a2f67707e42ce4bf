using System.Collections.Concurrent;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Capturing;

/// <summary>One walk over a source, which drops from its stage what is outdated and copies what is missing.</summary>
internal sealed class StagePass(SourceView source, Func<RawPath, bool>? isExcluded, string stage, StepContext step)
{
    private readonly RawPath _source = source.Root;
    private readonly RawPath _tree = RawPath.From(TreeIn(stage));
    private readonly RawPath _links = RawPath.From(LinksIn(stage));
    private readonly HashSet<RawPath> _own = [.. source.OwnPaths.Select(RawPath.From)];
    private readonly ConcurrentQueue<string> _missed = [];
    private readonly Lock _linking = new();
    private long _copiedBytes;
    private long _postponedBytes;

    /// <summary>
    /// Files that changed after this time are left to a later pass. Null for the last pass, which copies all files.
    /// </summary>
    public DateTimeOffset? QuietSince { get; init; }

    /// <summary>The mount points that are left to the last pass.</summary>
    public HashSet<RawPath> Unreliable { get; init; } = [];

    public long CopiedBytes => _copiedBytes;

    public long PostponedBytes => _postponedBytes;

    /// <summary>The paths that changed or vanished while the last pass read them.</summary>
    public ConcurrentQueue<string> Unsettled { get; } = [];

    /// <summary>
    /// The paths that the source has but this pass could not copy, because they were replaced or cut short just then.
    /// </summary>
    public IEnumerable<string> Missed => _missed;

    private bool IsLast => QuietSince is null;

    public static string TreeIn(string stage) => Path.Join(stage, "tree");

    /// <summary>
    /// The folder with one copy of each file that has hard links. The file's names in the stage link to that copy.
    /// </summary>
    public static string LinksIn(string stage) => Path.Join(stage, "links");

    public void Run(StagedFolder root, CancellationToken cancel)
    {
        var status = source.Status ?? throw new IOException($"the source {source.Directory} is gone");
        root.Metadata = new FileMetadata(status);
        ParallelWalk.Run(root, staged => Update(staged, cancel), cancel);
    }

    private List<StagedFolder> Update(StagedFolder staged, CancellationToken cancel)
    {
        // A folder on the way may have been replaced since it was listed, even by a symlink that leads anywhere.
        using var found = Unreliable.Contains(staged.Path) ? null : OpenFolder.At(_source / staged.Path);
        var folder = found?.Status.IsSameEntry(staged.Metadata!.Status) == true ? found : null;
        if (IsLast)
        {
            var attributes = folder is null ? [] : ExtendedAttributes.ReadAll(folder.PathTo(new RawPath(".")));
            staged.Metadata = staged.Metadata! with { Attributes = attributes };
            NoteIfUnsettled(staged.Path, isSettled: folder is not null);
            NoteIfMissed(staged.Path, isMissed: folder is null && FileStatus.Of(_source / staged.Path) is not null);
        }

        var known = staged.Files.ToHashSet();
        var kept = new HashSet<RawPath>();
        var versions = new List<FileVersion>();
        var folders = new Dictionary<RawPath, StagedFolder>();
        var missing = new List<(RawPath Name, FileStatus Status)>();
        foreach (var name in folder?.Names() ?? [])
        {
            cancel.ThrowIfCancellationRequested();
            if (folder!.StatusOf(name) is not { } status)
            {
                NoteIfUnsettled(staged.Path / name, isSettled: IsLeftOut(staged.Path / name));
            }
            else if (status.IsDirectory && staged.Folders.TryGetValue(name, out var child))
            {
                child.Metadata = new FileMetadata(status);
                folders[name] = child;
                kept.Add(name);
            }
            else if (!status.IsDirectory && FileVersion.Of(name, status) is var version && known.Contains(version))
            {
                versions.Add(version);
                kept.Add(name);
            }
            else if (!status.IsSocket && !IsLeftOut(staged.Path / name))
            {
                missing.Add((name, status));
            }
        }

        var target = _tree / staged.Path;
        if (kept.Count < staged.Files.Length + staged.Folders.Count)
        {
            var outdated = FileTree.Names(target).Except(kept).ToList();
            foreach (var name in outdated)
            {
                FileTree.Delete(target / name);
            }
        }

        foreach (var (name, listed) in missing)
        {
            // A name that is moved about during the listing may come twice.
            if (!kept.Add(name))
            {
                continue;
            }

            // The earlier copies took time, in which a writer that is not stopped may have replaced this entry.
            var status = (IsLast ? folder!.StatusOf(name) : null) ?? listed;
            if (status.IsDirectory)
            {
                Libc.Check(
                    Libc.MakeDirectory((target / name).ToNative(), (uint)Disk.PrivateDirectory),
                    "create", target / name);
                folders[name] = new StagedFolder(staged.Path / name) { Metadata = new FileMetadata(status) };
            }
            else if (!IsLast && (status.Changed >= QuietSince || Unreliable.Contains(staged.Path / name)))
            {
                Interlocked.Add(ref _postponedBytes, status.Size);
            }
            else if (Copy(folder!, staged.Path, name, status, cancel))
            {
                versions.Add(FileVersion.Of(name, status));
            }
            else
            {
                NoteIfMissed(staged.Path / name, isMissed: folder!.StatusOf(name) is not null);
            }
        }

        staged.Files = [.. versions];
        staged.Folders = folders;
        return [.. folders.Values];
    }

    private bool IsLeftOut(RawPath path) => _own.Contains(path) || isExcluded?.Invoke(path) == true;

    private void NoteIfUnsettled(RawPath path, bool isSettled)
    {
        if (IsLast && !isSettled)
        {
            Unsettled.Enqueue($"./{path}");
        }
    }

    private void NoteIfMissed(RawPath path, bool isMissed)
    {
        if (isMissed)
        {
            _missed.Enqueue($"./{path}");
        }
    }

    /// <returns>Whether the stage now has a copy of the entry.</returns>
    private bool Copy(OpenFolder folder, RawPath parent, RawPath name, FileStatus status, CancellationToken cancel)
    {
        var target = _tree / parent / name;
        if (status.Links == 1)
        {
            return CopyTo(target);
        }

        lock (_linking)
        {
            var shared = _links / new RawPath($"{status.Device}-{status.Inode}-{status.Changed.UtcTicks}");
            var isThere = FileStatus.Of(shared) is not null || CopyTo(shared);
            if (isThere)
            {
                Libc.Check(Libc.Link(shared.ToNative(), target.ToNative()), "create", target);
            }

            return isThere;
        }

        bool CopyTo(RawPath copy)
        {
            var isSettled = EntryCopy.Copy(folder, name, status, copy, cancel);
            step.Progress("staging", Interlocked.Add(ref _copiedBytes, status.Size));
            NoteIfUnsettled(parent / name, isSettled);
            if (!isSettled && !IsLast)
            {
                FileTree.Delete(copy);
            }

            return isSettled || FileStatus.Of(copy) is not null;
        }
    }
}
