using VBackup.Core.Contracts.Sources;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Core.Contracts;

/// <summary>A source as a readable directory, whatever stands behind it.</summary>
/// <param name="Name">The folder under which a backup holds the source. Empty for a job's only, unnamed source.</param>
/// <param name="Directory">
/// The source's directory, which tool calls list among their mounts. It may exist only in a helper container.
/// </param>
/// <param name="OwnPaths">vbackup's own files within the directory, relative to it. Modules leave them out.</param>
public sealed record SourceView(string Name, string Directory, IReadOnlyList<string> OwnPaths)
{
    /// <summary>The status of the directory itself. Null if the directory is missing.</summary>
    public FileStatus? Status => Files.Status(Root);

    internal IFileSystem Files { get; init; } = HostFileSystem.Instance;

    /// <summary>For a volume that binds a folder of the host, that folder.</summary>
    internal string? BoundFolder { get; init; }

    /// <summary>
    /// Whether the source is a volume whose data the engine does not keep itself, such as a volume on a share.
    /// </summary>
    internal bool HasForeignStorage { get; init; }

    /// <summary>
    /// The snapshot that the tools of an <see cref="IPathBound"/> module find in the directory's place.
    /// </summary>
    internal string? StandIn { get; init; }

    /// <summary>
    /// Whether vbackup has made the source for this step, as with a dump. Nothing else writes to such a source.
    /// </summary>
    internal bool IsGenerated { get; init; }

    /// <summary>
    /// The absolute paths by which a user may know the source, for exclude patterns.
    /// They stay when a copy takes the directory's place.
    /// </summary>
    internal IReadOnlyList<string> Locations { get; init; } = [];

    /// <summary>
    /// Whether the source is the job's only folder or volume, or its project's folder. Exclude patterns need not name
    /// the main source.
    /// </summary>
    internal bool IsMain { get; init; }

    /// <summary>
    /// For the folder of a Compose project, the relative paths that are taken although no Compose file names them.
    /// </summary>
    internal IReadOnlyList<string> OtherFiles { get; init; } = [];

    internal RawPath Root => RawPath.From(StandIn ?? Directory);

    /// <summary>
    /// Lists the entries, relative to the directory. vbackup's own files and the skipped paths are left out.
    /// </summary>
    public IEnumerable<(RawPath Path, FileStatus Status)> Walk(Func<RawPath, bool>? skip = null) =>
        Files.Walk(Root, SkipOwnPaths(skip));

    /// <summary>
    /// Whether the source holds anything but folders. Folders are not data: Docker and mount points leave them behind
    /// when a disk is missing.
    /// </summary>
    public bool HoldsData(Func<RawPath, bool>? skip = null) =>
        Files.Walk(Root, SkipNonData(skip), skipsUnreadable: true).Any(entry => !entry.Status.IsDirectory);

    internal SourceSize Measure(Func<RawPath, bool>? skip, CancellationToken cancel)
    {
        var files = 0L;
        var bytes = 0L;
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
        Files.Visit(Root, SkipNonData(skip), skipsUnreadable: true, (path, status) =>
        {
            visit(path, status);
            return !cancel.IsCancellationRequested;
        });
        cancel.ThrowIfCancellationRequested();
    }

    /// <summary>Returns the first matching entry that the search meets. Null if no entry matches.</summary>
    internal RawPath? Find(Func<RawPath, bool>? skip, Func<FileStatus, bool> matches, CancellationToken cancel)
    {
        string? found = null;
        Files.Visit(Root, SkipOwnPaths(skip), skipsUnreadable: false, (path, status) =>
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

    /// <summary>The entries that match. The search does not descend into a folder that matches.</summary>
    internal HashSet<RawPath> Outermost(Func<RawPath, bool> matches)
    {
        var found = new HashSet<RawPath>();
        // The walk is lazy. Counting runs it to its end, so that every entry is tested.
        _ = Walk(skip: CollectAndSkip).Count();
        return found;

        bool CollectAndSkip(RawPath path)
        {
            if (!matches(path))
            {
                return false;
            }

            return found.Add(path);
        }
    }

    /// <summary>
    /// Whether an absolute path contains the source, or lies in a part of the source other than <see cref="OwnPaths"/>.
    /// </summary>
    internal bool Overlaps(string path) => new[] { Directory, BoundFolder }.OfType<string>().Any(root =>
        Paths.Below(root, path) is { } inside
            ? OwnPaths.All(own => Paths.Below(own, inside) is null)
            : Paths.Overlap(root, path));

    /// <summary>
    /// Returns a view that also leaves out the given absolute paths, as far as they lie inside the source.
    /// </summary>
    internal SourceView Without(params IEnumerable<string> paths)
    {
        var inside = paths.Select(Paths.Real)
            .Select(path =>
                Paths.Below(Directory, path) ?? (BoundFolder is null ? null : Paths.Below(BoundFolder, path)));
        return this with { OwnPaths = [.. OwnPaths, .. inside.OfType<string>().Where(path => path.Length > 0)] };
    }

    private Func<RawPath, bool> SkipOwnPaths(Func<RawPath, bool>? skip)
    {
        var own = OwnPaths.Select(path => RawPath.From(path).Bytes).ToHashSet();
        return path => own.Contains(path.Bytes) || skip?.Invoke(path) == true;
    }

    private Func<RawPath, bool> SkipNonData(Func<RawPath, bool>? skip) =>
        SkipOwnPaths(path => path.Bytes == Paths.LostAndFound || skip?.Invoke(path) == true);
}
