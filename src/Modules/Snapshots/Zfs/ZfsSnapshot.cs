using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Snapshots.Zfs;

/// <summary>
/// Snapshots of the dataset that holds a source and of those mounted within it, themselves mounted in the same shape.
/// </summary>
/// <param name="datasets">The mounted datasets, outer ones first.</param>
internal sealed class ZfsSnapshot(
    string source, IReadOnlyList<SourceMount> datasets, string folder, string tag, ToolRunner tools)
    : SourceCopy(folder)
{
    public override string Directory => PlaceOf(source);

    public override IReadOnlyList<SnapshotName> Snapshots =>
        [.. Names.Select(name => new SnapshotName(ZfsModule.Type, name))];

    private IEnumerable<string> Names => datasets.Select(SnapshotOf).Distinct();

    private string Top => Path.Join(Folder, "mounted");

    public override Task CatchUpAsync(CancellationToken cancel) =>
        Task.WhenAll(datasets.Select(dataset => Disk.FlushFileSystemAsync(dataset.Path, cancel)));

    public override async Task TakeAsync(CancellationToken cancel)
    {
        // What was written through mmap is in the page cache, which a ZFS snapshot does not see.
        await CatchUpAsync(cancel);
        foreach (var pool in Names.GroupBy(snapshot => snapshot.Split('/', '@')[0]))
        {
            await tools.RunAsync(ZfsModule.Program.Call(["snapshot", .. pool]), cancel);
        }
    }

    public override async Task FinishAsync(CancellationToken cancel)
    {
        Disk.CreatePrivateDirectory(Top);
        foreach (var (index, dataset) in datasets.Index())
        {
            var place = index == 0 ? Top : PlaceOf(dataset.Path);
            await tools.RunAsync(
                new Tool("mount", "mount").Call("-t", "zfs", "-o", "ro", SnapshotOf(dataset), place), cancel);
        }
    }

    private string SnapshotOf(SourceMount dataset) => $"{dataset.Source}@{tag}";

    private string PlaceOf(string path) =>
        Path.Join(Top, datasets[0].Root.Trim('/'), Paths.Below(datasets[0].Path, path));
}
