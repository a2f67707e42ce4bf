using System.Collections.Concurrent;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Capturing;

/// <summary>One walk over a source, which drops from its stage what is outdated and copies what is missing.</summary>
internal sealed class StagePass(SourceView source, Func<RawPath, bool>? isExcluded, string stage, StepContext step)
{
    private readonly RawPath _source = source.Root, _tree = RawPath.From(TreeIn(stage)), _links = RawPath.From(LinksIn(stage));
    private readonly HashSet<RawPath> _own = [.. source.OwnPaths.Select(RawPath.From)];
    private readonly ConcurrentQueue<string> _missed = [];
    private readonly Lock _linking = new();
    private long _copiedBytes, _postponedBytes;

    /// <summary>What changed later is left to a later pass. Null for the last one, which copies all.</summary>
    public DateTimeOffset? QuietSince { get; init; }

    /// <summary>The mount points that are left to the last pass.</summary>
    public HashSet<RawPath> Unreliable { get; init; } = [];

    public long CopiedBytes => _copiedBytes;

    public long PostponedBytes => _postponedBytes;

    /// <summary>What changed under the last pass's hands.</summary>
    public ConcurrentQueue<string> Unsettled { get; } = [];

    /// <summary>What the source has, but this pass could not copy: it was replaced or cut short at that moment.</summary>
    public IEnumerable<string> Missed => _missed;

    private bool IsLast => QuietSince is null;

    public static string TreeIn(string stage) => Path.Join(stage, "tree");

    /// <summary>Holds one copy of each file that has several names, for those to link to.</summary>
    public static string LinksIn(string stage) => Path.Join(stage, "links");

    public void Run(StagedFolder root, CancellationToken cancel)
    {
        root.Metadata = new FileMetadata(source.Status ?? throw new IOException($"the source {source.Directory} is gone"));
        ParallelWalk.Run(root, staged => Update(staged, cancel), cancel);
    }

    private List<StagedFolder> Update(StagedFolder staged, CancellationToken cancel)
    {
        // A folder on the way may have been replaced since it was listed, and by a symlink to anywhere.
        using var found = Unreliable.Contains(staged.Path) ? null : OpenFolder.At(_source / staged.Path);
        var folder = found?.Status.IsSameEntry(staged.Metadata!.Status) == true ? found : null;
        if (IsLast)
        {
            var attributes = folder is null ? [] : ExtendedAttributes.ReadAll(folder.PathTo(new RawPath(".")));
            staged.Metadata = staged.Metadata! with { Attributes = attributes };
            NoteIfUnsettled(staged.Path, isSettled: folder is not null);
            NoteIfMissed(staged.Path, isMissed: folder is null && FileStatus.Of(_source / staged.Path) is not null);
        }

        var (known, kept, stamps) = (staged.Files.ToHashSet(), new HashSet<RawPath>(), new List<FileVersion>());
        var (folders, missing) = (new Dictionary<RawPath, StagedFolder>(), new List<(RawPath Name, FileStatus Status)>());
        foreach (var name in folder?.Names() ?? [])
        {
            cancel.ThrowIfCancellationRequested();
            if (folder!.StatusOf(name) is not { } status)
            {
                NoteIfUnsettled(staged.Path / name, isSettled: IsLeftOut(staged.Path / name));
            }
            else if (status.IsDirectory && staged.Folders.TryGetValue(name, out var child))
            {
                (folders[name], child.Metadata) = (child, new FileMetadata(status));
                kept.Add(name);
            }
            else if (!status.IsDirectory && FileVersion.Of(name, status) is var stamp && known.Contains(stamp))
            {
                stamps.Add(stamp);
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
            FileTree.Names(target).Except(kept).ToList().ForEach(name => FileTree.Delete(target / name));
        }

        // A name that is moved about during the listing may come twice.
        foreach (var (name, listed) in missing.Where(entry => kept.Add(entry.Name)))
        {
            // The copies before it took time, and a writer that is not held may have replaced it.
            var status = (IsLast ? folder!.StatusOf(name) : null) ?? listed;
            if (status.IsDirectory)
            {
                Libc.Check(Libc.MakeDirectory((target / name).ToNative(), (uint)Disk.PrivateDirectory), "create", target / name);
                folders[name] = new StagedFolder(staged.Path / name) { Metadata = new FileMetadata(status) };
            }
            else if (!IsLast && (status.Changed >= QuietSince || Unreliable.Contains(staged.Path / name)))
            {
                Interlocked.Add(ref _postponedBytes, status.Size);
            }
            else if (Copy(folder!, staged.Path, name, status, cancel))
            {
                stamps.Add(FileVersion.Of(name, status));
            }
            else
            {
                NoteIfMissed(staged.Path / name, isMissed: folder!.StatusOf(name) is not null);
            }
        }

        (staged.Files, staged.Folders) = ([.. stamps], folders);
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

    /// <returns>Whether the stage now holds it.</returns>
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
            Libc.Check(isThere ? Libc.Link(shared.ToNative(), target.ToNative()) : 0, "create", target);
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
