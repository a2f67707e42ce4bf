using VBackup.Core.Files;
using VBackup.Core.State;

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

    /// <summary>The snapshot that the tools of an <see cref="IPathBound"/> module find in the directory's place.</summary>
    internal string? StandIn { get; init; }

    internal RawPath Root => RawPath.From(StandIn ?? Directory);

    /// <summary>Every entry but vbackup's own and those skipped, relative to the directory.</summary>
    public IEnumerable<(RawPath Path, FileStatus Status)> Walk(Func<RawPath, bool>? skip = null) => Walk(skip, skipsUnreadable: false);

    /// <summary>Bare folders are not data: Docker and mount points leave them where a disk is missing.</summary>
    public bool HoldsData(Func<RawPath, bool>? skip = null) => Data(skip).Any();

    internal Tally Measure(Func<RawPath, bool>? skip, CancellationToken cancel) => Data(skip).Aggregate(new Tally(), (tally, status) =>
    {
        cancel.ThrowIfCancellationRequested();
        return tally.Add(status.IsFile ? status.Size : 0);
    });

    /// <summary>The entries that match, without looking into them.</summary>
    internal HashSet<RawPath> Outermost(Func<RawPath, bool> matches)
    {
        var found = new HashSet<RawPath>();
        _ = Walk(skip: path => matches(path) && found.Add(path)).Count();
        return found;
    }

    /// <summary>The view without those of these absolute paths that lie inside it.</summary>
    internal SourceView Without(params IEnumerable<string> paths)
    {
        var inside = paths.Select(Paths.Real)
            .Select(path => Paths.Below(Directory, path) ?? (BoundFolder is null ? null : Paths.Below(BoundFolder, path)));
        return this with { OwnPaths = [.. OwnPaths, .. inside.OfType<string>().Where(path => path.Length > 0)] };
    }

    private IEnumerable<(RawPath Path, FileStatus Status)> Walk(Func<RawPath, bool>? skip, bool skipsUnreadable)
    {
        var own = OwnPaths.Select(RawPath.From).ToHashSet();
        return Files.Walk(Root, path => own.Contains(path) || skip?.Invoke(path) == true, skipsUnreadable);
    }

    private IEnumerable<FileStatus> Data(Func<RawPath, bool>? skip) =>
        Walk(path => path.Bytes == "lost+found" || skip?.Invoke(path) == true, skipsUnreadable: true)
            .Select(entry => entry.Status)
            .Where(status => !status.IsDirectory);
}
