using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Core.Engine.Capturing;

/// <summary>A snapshot of the subvolume that holds a source, and within it one of each subvolume that the source holds.</summary>
internal sealed class BtrfsSnapshot(SourceView source, Func<RawPath, bool>? isExcluded, string subvolume, string folder)
    : SourceCopy(folder)
{
    private List<RawPath> _nested = [];

    public override string Directory => Path.Join(RootIn(Folder), Paths.Below(subvolume, source.Directory));

    public static string RootIn(string folder) => Path.Join(folder, "snapshot");

    /// <summary>Null if the mount does not show the subvolume's top, or if a swap file in it rules snapshots out.</summary>
    public static string? SubvolumeOf(string directory, MountPoint mount)
    {
        var status = FileStatus.Of(RawPath.From(directory));
        if (!Btrfs.IsSubvolume(status))
        {
            return directory == mount.Path ? null : SubvolumeOf(Path.GetDirectoryName(directory)!, mount);
        }

        var swapFiles = File.Exists("/proc/swaps") ? File.ReadLines("/proc/swaps").Skip(1).Select(line => line.Split(' ', '\t')[0]) : [];
        return swapFiles.Any(file => FileStatus.Of(RawPath.From(file))?.Device == status?.Device) ? null : directory;
    }

    public override Task PrepareAsync(CancellationToken cancel) =>
        Task.Run(() => _nested = Find(source, Btrfs.IsSubvolume, cancel), cancel);

    public override Task CatchUpAsync(CancellationToken cancel) => Disk.FlushFileSystemAsync(source.Directory, cancel);

    public override Task TakeAsync(CancellationToken cancel) => Task.Run(
        () =>
        {
            Btrfs.Snapshot(RawPath.From(subvolume), RawPath.From(RootIn(Folder)));
            foreach (var path in _nested.Where(path => Btrfs.IsPlaceholder(FileStatus.Of(RawPath.From(Directory) / path))))
            {
                cancel.ThrowIfCancellationRequested();
                var place = RawPath.From(Directory) / path;
                var parent = FileStatus.Of(place.Parent())!.Value;
                Libc.Check(Libc.Remove(place.ToNative()), "delete", place);
                Btrfs.Snapshot(source.Root / path, place);
                HostFileSystem.SetTime(place.Parent(), parent);
            }
        },
        cancel);

    public override Task FinishAsync(CancellationToken cancel) => Task.Run(
        () =>
        {
            // Otherwise reading them would write an access time for each file.
            var nested = _nested.Select(path => RawPath.From(Directory) / path).Where(path => Btrfs.IsSubvolume(FileStatus.Of(path)));
            nested.Append(RawPath.From(RootIn(Folder))).ToList().ForEach(path => Btrfs.SetReadOnly(path, isReadOnly: true));

            var hollow = Find(source with { Directory = Directory }, Btrfs.IsPlaceholder, cancel);
            if (hollow.FindAll(path => !Btrfs.IsPlaceholder(FileStatus.Of(source.Root / path))) is [var late, ..])
            {
                throw new IOException($"the subvolume {source.Root / late} appeared only at the last moment, and is not in the snapshot");
            }
        },
        cancel);

    /// <summary>Outer ones first.</summary>
    private List<RawPath> Find(SourceView view, Func<FileStatus?, bool> matches, CancellationToken cancel) =>
    [
        .. view.Walk(isExcluded).Where(entry =>
        {
            cancel.ThrowIfCancellationRequested();
            return matches(entry.Status);
        }).Select(entry => entry.Path),
    ];
}
