using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Modules.Snapshots.Btrfs;

/// <summary>
/// A snapshot of the subvolume that holds a source, and within it one of each subvolume that the source holds.
/// </summary>
internal sealed class BtrfsSnapshot(SourceView source, Func<RawPath, bool>? isExcluded, string subvolume, string folder)
    : SourceCopy(folder)
{
    private List<RawPath> _nested = [];

    public override string Directory => Path.Join(RootIn(Folder), Paths.Below(subvolume, source.Directory));

    public static string RootIn(string folder) => Path.Join(folder, "snapshot");

    public override Task PrepareAsync(CancellationToken cancel) =>
        Task.Run(() => _nested = Find(source, Subvolumes.IsSubvolume, cancel), cancel);

    public override Task CatchUpAsync(CancellationToken cancel) => Disk.FlushFileSystemAsync(source.Directory, cancel);

    public override Task TakeAsync(CancellationToken cancel) => Task.Run(
        () =>
        {
            Subvolumes.Snapshot(RawPath.From(subvolume), RawPath.From(RootIn(Folder)));
            foreach (var path in _nested.Where(
                path => Subvolumes.IsPlaceholder(FileStatus.Of(RawPath.From(Directory) / path))))
            {
                cancel.ThrowIfCancellationRequested();
                var place = RawPath.From(Directory) / path;
                var parent = FileStatus.Of(place.Parent())!.Value;
                Libc.Check(Libc.Remove(place.ToNative()), "delete", place);
                Subvolumes.Snapshot(source.Root / path, place);
                HostFileSystem.SetTime(place.Parent(), parent);
            }
        },
        cancel);

    public override Task FinishAsync(CancellationToken cancel) => Task.Run(
        () =>
        {
            // Reading a writable snapshot would write an access time for each file.
            var nested = _nested.Select(path => RawPath.From(Directory) / path)
                .Where(path => Subvolumes.IsSubvolume(FileStatus.Of(path)));
            foreach (var path in nested.Append(RawPath.From(RootIn(Folder))).ToList())
            {
                Subvolumes.SetReadOnly(path, isReadOnly: true);
            }

            var placeholders = Find(source with { Directory = Directory }, Subvolumes.IsPlaceholder, cancel);
            if (placeholders.FindAll(path => !Subvolumes.IsPlaceholder(FileStatus.Of(source.Root / path)))
                is [var late, ..])
            {
                throw new IOException(
                    $"the subvolume {source.Root / late} appeared only at the last moment, "
                    + "and is not in the snapshot");
            }
        },
        cancel);

    /// <summary>Lists the matching entries of a directory, outer ones first.</summary>
    private List<RawPath> Find(SourceView view, Func<FileStatus?, bool> matches, CancellationToken cancel) =>
    [
        .. view.Walk(isExcluded).Where(entry =>
        {
            cancel.ThrowIfCancellationRequested();
            return matches(entry.Status);
        }).Select(entry => entry.Path),
    ];
}
