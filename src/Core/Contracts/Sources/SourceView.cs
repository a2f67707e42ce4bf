using VBackup.Core.Contracts.Sources;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Core.Contracts;

/// <summary>A source as a readable directory, whatever stands behind it.</summary>
/// <param name="Name">The folder under which a backup holds it; empty for a job's only, unnamed source.</param>
/// <param name="Directory">For tools, which name it among their mounts. It may exist only in a helper container.</param>
/// <param name="OwnPaths">vbackup's own files within the directory, relative to it. Modules leave them out.</param>
public sealed record SourceView(string Name, string Directory, IReadOnlyList<string> OwnPaths)
{
    /// <summary>Of the directory itself; null if it is missing.</summary>
    public FileStatus? Status => Files.Status(Root);

    internal IFileSystem Files { get; init; } = HostFileSystem.Instance;

    /// <summary>For a volume that binds a folder of the host, that folder.</summary>
    internal string? BoundFolder { get; init; }

    /// <summary>Whether it is a volume whose data the engine does not keep itself, such as one on a share.</summary>
    internal bool HasForeignStorage { get; init; }

    /// <summary>The snapshot that the tools of an <see cref="IPathBound"/> module find in the directory's place.</summary>
    internal string? StandIn { get; init; }

    /// <summary>Whether vbackup has made it for this step, as with a dump. Nothing else writes to it.</summary>
    internal bool IsGenerated { get; init; }

    /// <summary>
    /// The absolute paths by which a user may know the source, for exclude patterns. They stay when a copy takes the directory's place.
    /// </summary>
    internal IReadOnlyList<string> Locations { get; init; } = [];

    /// <summary>Whether it is the job's only folder or volume, or its project's folder. Exclude patterns need not name it.</summary>
    internal bool IsMain { get; init; }

    /// <summary>For the folder of a Compose project, the relative paths that are taken although no Compose file names them.</summary>
    internal IReadOnlyList<string> OtherFiles { get; init; } = [];

    internal RawPath Root => RawPath.From(StandIn ?? Directory);

    /// <summary>Every entry but vbackup's own and those skipped, relative to the directory.</summary>
    public IEnumerable<(RawPath Path, FileStatus Status)> Walk(Func<RawPath, bool>? skip = null) => Files.Walk(Root, OwnOr(skip));

    /// <summary>Bare folders are not data: Docker and mount points leave them where a disk is missing.</summary>
    public bool HoldsData(Func<RawPath, bool>? skip = null) =>
        Files.Walk(Root, NoData(skip), skipsUnreadable: true).Any(entry => !entry.Status.IsDirectory);

    internal SourceSize Measure(Func<RawPath, bool>? skip, CancellationToken cancel)
    {
        var (files, bytes) = (0L, 0L);
        VisitData(skip, Count, cancel);
        return new SourceSize(files, bytes);

        void Count(RawPath _, FileStatus status)
        {
            Interlocked.Add(ref files, status.IsDirectory ? 0 : 1);
            Interlocked.Add(ref bytes, status.IsFile ? status.Size : 0);
        }
    }

    /// <summary>Visits every readable entry that counts as data, in any order and on several threads.</summary>
    internal void VisitData(Func<RawPath, bool>? skip, Action<RawPath, FileStatus> visit, CancellationToken cancel)
    {
        Files.Visit(Root, NoData(skip), skipsUnreadable: true, (path, status) =>
        {
            visit(path, status);
            return !cancel.IsCancellationRequested;
        });
        cancel.ThrowIfCancellationRequested();
    }

    /// <summary>Some entry that matches; null if none does. The search ends at the first that it meets.</summary>
    internal RawPath? Find(Func<RawPath, bool>? skip, Func<FileStatus, bool> matches, CancellationToken cancel)
    {
        string? found = null;
        Files.Visit(Root, OwnOr(skip), skipsUnreadable: false, (path, status) =>
        {
            if (matches(status))
            {
                found = path.Bytes;
            }

            return found is null && !cancel.IsCancellationRequested;
        });
        cancel.ThrowIfCancellationRequested();
        return found is null ? null : new RawPath(found);
    }

    /// <summary>The entries that match, without looking into them.</summary>
    internal HashSet<RawPath> Outermost(Func<RawPath, bool> matches)
    {
        var found = new HashSet<RawPath>();
        _ = Walk(skip: path => matches(path) && found.Add(path)).Count();
        return found;
    }

    /// <summary>Whether an absolute path holds any of it, or lies in a part of it that is not left out.</summary>
    internal bool Overlaps(string path) => new[] { Directory, BoundFolder }.OfType<string>().Any(root =>
        Paths.Below(root, path) is { } inside ? OwnPaths.All(own => Paths.Below(own, inside) is null) : Paths.Overlap(root, path));

    /// <summary>The view without those of these absolute paths that lie inside it.</summary>
    internal SourceView Without(params IEnumerable<string> paths)
    {
        var inside = paths.Select(Paths.Real)
            .Select(path => Paths.Below(Directory, path) ?? (BoundFolder is null ? null : Paths.Below(BoundFolder, path)));
        return this with { OwnPaths = [.. OwnPaths, .. inside.OfType<string>().Where(path => path.Length > 0)] };
    }

    private Func<RawPath, bool> OwnOr(Func<RawPath, bool>? skip)
    {
        var own = OwnPaths.Select(path => RawPath.From(path).Bytes).ToHashSet();
        return path => own.Contains(path.Bytes) || skip?.Invoke(path) == true;
    }

    private Func<RawPath, bool> NoData(Func<RawPath, bool>? skip) =>
        OwnOr(path => path.Bytes == Paths.LostAndFound || skip?.Invoke(path) == true);
}
