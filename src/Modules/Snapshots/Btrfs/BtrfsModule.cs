using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Files;

namespace VBackup.Modules.Snapshots.Btrfs;

/// <summary>
/// Offers btrfs snapshots. Where none can be taken it offers nothing, which leaves the way open for reflinks.
/// </summary>
internal sealed class BtrfsModule : ISnapshotModule
{
    public const string Type = "btrfs";

    private const string SwapTable = "/proc/swaps";

    public Task<CopyOffer?> OfferAsync(SnapshotRequest request, StepContext step, CancellationToken cancel) =>
        Task.FromResult(request.Mount.Type == Type ? request.RefuseInnerMounts() ?? Offer(request) : null);

    public Task ClearFolderAsync(string folder, StepContext step) => Task.Run(() =>
    {
        var snapshot = RawPath.From(BtrfsSnapshot.RootIn(folder));
        if (Subvolumes.IsSubvolume(FileStatus.Of(snapshot)))
        {
            Subvolumes.Delete(snapshot);
        }
    });

    private static CopyOffer? Offer(SnapshotRequest request)
    {
        var directory = request.Source.Directory;
        if (!Subvolumes.MayDeleteSnapshots(directory) || SubvolumeOf(directory, request.Mount) is not { } subvolume)
        {
            return null;
        }

        return request.OnSameFileSystem(folder => new CopyOffer(
            new BtrfsSnapshot(request.Source, request.IsExcluded, subvolume, folder),
            $"take a btrfs snapshot of {subvolume}"));
    }

    /// <summary>
    /// Returns null if the mount does not show the subvolume's top, or if a swap file in it rules snapshots out.
    /// </summary>
    private static string? SubvolumeOf(string directory, SourceMount mount)
    {
        var status = FileStatus.Of(RawPath.From(directory));
        if (!Subvolumes.IsSubvolume(status))
        {
            return directory == mount.Path ? null : SubvolumeOf(Path.GetDirectoryName(directory)!, mount);
        }

        return SwapFiles().Any(file => FileStatus.Of(RawPath.From(file))?.Device == status?.Device) ? null : directory;
    }

    private static IEnumerable<string> SwapFiles() =>
        File.Exists(SwapTable) ? File.ReadLines(SwapTable).Skip(1).Select(line => line.Split(' ', '\t')[0]) : [];
}
