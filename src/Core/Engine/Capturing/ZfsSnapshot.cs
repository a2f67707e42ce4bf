using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Capturing;

/// <summary>Snapshots of the dataset that holds a source and of those mounted within it, themselves mounted in the same shape.</summary>
/// <param name="datasets">Outer ones first.</param>
internal sealed class ZfsSnapshot(string source, IReadOnlyList<MountPoint> datasets, string folder, ToolRunner tools) : SourceCopy(folder)
{
    private static readonly Tool Zfs = new("zfs", "zfsutils-linux");

    public override string Directory => PlaceOf(source);

    public override IReadOnlyList<string> ZfsSnapshots => [.. datasets.Select(SnapshotOf).Distinct()];

    private string Top => Path.Join(Folder, "mounted");

    /// <summary>Whether the first is part of a dataset, and each other one a whole dataset.</summary>
    public static async Task<bool> CoversAsync(IReadOnlyList<MountPoint> mounts, ToolRunner tools, CancellationToken cancel)
    {
        if (!Zfs.IsInstalled || mounts.Any(mount => mount.Source.StartsWith('/')) || mounts.Skip(1).Any(mount => mount.Root != "/"))
        {
            return false;
        }

        try
        {
            var names = await ToolRunner.ReadAsync(
                Zfs.Call("list", "-H", "-o", "name", "-t", "filesystem"), call => tools.RunAsync(call, cancel));
            return mounts.All(mount => names.Split('\n').Contains(mount.Source));
        }
        catch (ToolException)
        {
            return false;
        }
    }

    public static async Task DestroyAsync(string snapshot, ToolRunner tools)
    {
        try
        {
            await tools.RunAsync(Zfs.Call("destroy", snapshot), CancellationToken.None);
        }
        catch (ToolException error) when (error.Result.Mentions("could not find any snapshots") || error.Result.Mentions("does not exist"))
        {
            // It was never taken, or is gone already.
        }
    }

    public override Task CatchUpAsync(CancellationToken cancel) =>
        Task.WhenAll(datasets.Select(dataset => Disk.FlushFileSystemAsync(dataset.Path, cancel)));

    public override async Task TakeAsync(CancellationToken cancel)
    {
        // What was written through mmap is in the page cache, which a ZFS snapshot does not see.
        await CatchUpAsync(cancel);
        foreach (var pool in ZfsSnapshots.GroupBy(snapshot => snapshot.Split('/', '@')[0]))
        {
            await tools.RunAsync(Zfs.Call(["snapshot", .. pool]), cancel);
        }
    }

    public override async Task FinishAsync(CancellationToken cancel)
    {
        Disk.CreatePrivateDirectory(Top);
        foreach (var (index, dataset) in datasets.Index())
        {
            var place = index == 0 ? Top : PlaceOf(dataset.Path);
            await tools.RunAsync(new Tool("mount", "mount").Call("-t", "zfs", "-o", "ro", SnapshotOf(dataset), place), cancel);
        }
    }

    private string SnapshotOf(MountPoint dataset) => $"{dataset.Source}@{Path.GetFileName(Folder).TrimStart('.')}";

    private string PlaceOf(string path) => Path.Join(Top, datasets[0].Root.Trim('/'), Paths.Below(datasets[0].Path, path));
}
