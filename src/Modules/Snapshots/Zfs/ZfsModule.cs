using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Tools;

namespace VBackup.Modules.Snapshots.Zfs;

/// <summary>Offers ZFS snapshots of a source that lies wholly in datasets.</summary>
internal sealed class ZfsModule : ISnapshotModule
{
    public const string Type = "zfs";

    public static Tool Program { get; } = new("zfs", "zfsutils-linux");

    public async Task<CopyOffer?> OfferAsync(SnapshotRequest request, StepContext step, CancellationToken cancel)
    {
        List<SourceMount> mounts = [request.Mount, .. request.InnerMounts];
        if (await AreDatasetsAsync(mounts, step.Tools, cancel) && await request.MayMountAsync(cancel))
        {
            return request.InSaveDirectory(folder => new CopyOffer(
                new ZfsSnapshot(request.Source.Directory, mounts, folder, request.Tag, step.Tools),
                $"take a ZFS snapshot of {Words.List(mounts.Select(dataset => dataset.Source))}"));
        }

        if (request.Mount.Type != Type)
        {
            return null;
        }

        return request.RefuseInnerMounts()
            ?? CopyOffer.None("a ZFS snapshot takes the zfs command, and root with the right to mount");
    }

    public async Task RemoveAsync(string name, StepContext step)
    {
        if (!IsOwnSnapshot(name))
        {
            throw new IOException($"{name} is not a snapshot that vbackup has named, so it is not removed");
        }

        try
        {
            await step.Tools.RunAsync(Program.Call("destroy", name), CancellationToken.None);
        }
        catch (ToolException error)
            when (error.Result.Mentions("could not find any snapshots") || error.Result.Mentions("does not exist"))
        {
            // The snapshot was never taken, or is gone already.
        }
    }

    // The same command destroys a whole dataset if "@" is missing, and several snapshots if it meets "," or "%".
    private static bool IsOwnSnapshot(string name) =>
        name.Split('@') is [_, var tag]
        && tag.StartsWith(CopyFolders.TagPrefix, StringComparison.Ordinal)
        && !tag.AsSpan().ContainsAny(",%");

    /// <summary>Whether the first mount shows a part of a dataset, and each other mount a whole dataset.</summary>
    private static async Task<bool> AreDatasetsAsync(
        List<SourceMount> mounts, ToolRunner tools, CancellationToken cancel)
    {
        var hasDevices = mounts.Any(mount => mount.Source.StartsWith('/'));
        if (!Program.IsInstalled || hasDevices || mounts.Skip(1).Any(mount => mount.Root != "/"))
        {
            return false;
        }

        try
        {
            var names = await ToolRunner.ReadAsync(
                Program.Call("list", "-H", "-o", "name", "-t", "filesystem"), call => tools.RunAsync(call, cancel));
            return mounts.All(mount => names.Split('\n').Contains(mount.Source));
        }
        catch (ToolException)
        {
            return false;
        }
    }
}
