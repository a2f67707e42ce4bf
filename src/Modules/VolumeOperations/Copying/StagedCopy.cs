using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Files;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Modules.Docker.Api;
using VBackup.Modules.Tar;
using VBackup.Modules.VolumeOperations.Running;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Modules.VolumeOperations.Copying;

/// <summary>
/// Copies one volume into another. The data gathers in a work folder that outlasts a failure,
/// so that the next try goes on from there. The target changes only when all data has arrived.
/// </summary>
internal sealed class StagedCopy(VolumeOperation operation, LocatedVolume source, LocatedVolume target, bool replace)
{
    private readonly WorkFolder _work = WorkFolder.Named(target.Directory, "copy");

    public LocatedVolume Source => source;

    public LocatedVolume Target => target;

    /// <summary>A marker that exists while files of the work folder may be hard links to the target's files.</summary>
    private RawPath LinkMark => RawPath.From(Path.Join(_work.Root, "linked"));

    private IFileSystem Files => operation.Target.Step.Files.Of(target.Directory);

    /// <summary>Throws if the target holds anything but what an earlier copy from this source has left.</summary>
    /// <returns>Whether the target has data.</returns>
    public static bool RequireReplaceable(LocatedVolume source, LocatedVolume target, IFileSystem files, bool replace)
    {
        var view = target.ViewToFill(files);
        var earlier = CopyRecord.Read(source.Key, target.Key)?.Listings ?? [];
        var hasData = view.HoldsData();
        if (hasData && !replace && (earlier.Count == 0 || !earlier.Contains(LocatedVolume.Listing(view))))
        {
            var problem = earlier.Count > 0 ? "has changed since the last copy" : "has data";
            throw new BackupException(
                $"on the target, {target.Name} {problem}. Pass --replace to delete what is in it.");
        }

        return hasData;
    }

    public bool RequireReplaceable() => RequireReplaceable(source, target, Files, replace);

    /// <summary>Chooses rsync or tar, and gets the helper containers ready, which may take minutes.</summary>
    public async Task<ITransfer> OpenAsync(long? expectedBytes, CancellationToken cancel)
    {
        var from = operation.Source.Step;
        var to = operation.Target.Step;
        var hasData = RequireReplaceable();
        var route = new TransferRoute(
            from, source.View(from.Files.Of(source.Directory)), to, target, _work,
            (activity, bytes) => from.Progress(
                $"{source.Name.Short}: {activity}", bytes, activity == "copying" ? expectedBytes : null));
        await to.Tools.Launcher.PrepareAsync([GnuTar.Call().Writing(target.Directory)], cancel);
        RequireSourceElsewhere(route.Source);
        RequireNotEmptied(route.Source, hasData);
        var reuse = Reuse.None;
        if (hasData)
        {
            reuse = await TargetIsWrittenAsync(cancel) ? Reuse.Copy : Reuse.Link;
        }

        PrepareWorkFolder(reuse);
        CopyRecord.Begin(source.Key, target.Key);
        try
        {
            var rsync = new RsyncTransfer(route, reuse);
            await rsync.PrepareAsync(cancel);
            return rsync;
        }
        catch (BackupException error) when (!error.Message.Contains(DockerApi.Unreachable, StringComparison.Ordinal))
        {
            from.Log.Information(
                "{Volume:l} is sent whole, with tar, because an end has no rsync 3.2 with ACLs",
                source.Name.Short);
            from.Log.Debug("{Cause:l}", error.Message);
            await from.Tools.Launcher.PrepareAsync([GnuTar.Call().Reading(source.Directory)], cancel);
            return new TarTransfer(route);
        }
    }

    /// <param name="isSeeded">
    /// The target was checked a moment ago, and Docker may have filled it from an image since.
    /// </param>
    public async Task CommitAsync(bool isSeeded, CancellationToken cancel)
    {
        if (Files.Status(LinkMark) is not null && await TargetIsWrittenAsync(cancel))
        {
            throw new BackupException($"on the target, a container started to use {target.Name} meanwhile. Try again.");
        }

        var arrived = new SourceView("", _work.New, []) { Files = Files };
        var swap = new VolumeSwap(operation.Target, target, _work);
        var newListing = LocatedVolume.Listing(arrived);
        await swap.CommitAsync("", hasRoot: true, CheckAndRecord, cancel);

        void CheckAndRecord()
        {
            var targetHasData = !isSeeded && RequireReplaceable();
            RequireNotEmptied(arrived, targetHasData);

            // The record lists both the new content and the old, because a kill during the swap may leave either.
            var earlier = CopyRecord.Read(source.Key, target.Key)?.Listings ?? [];
            CopyRecord.Write(source.Key, target.Key, [newListing, .. earlier.Take(1)]);
        }
    }

    public bool IsEmpty() => Files.Names(RawPath.From(_work.New)).Count == 0;

    public void MentionLeftover() => operation.Target.Step.Warn(
        $"on the target, any files that have arrived wait for the next try in {VolumePath.Shown(_work.Root)}. "
        + "Delete that folder if you will not try again");

    private async Task<bool> TargetIsWrittenAsync(CancellationToken cancel) =>
        (await operation.Target.Engine.ListActiveAsync(cancel))
            .Any(container => ContainerFinder.Writes(container, target.Volume));

    /// <summary>
    /// Two volumes may reach one share, unknown to their engines. The swap would then delete the source.
    /// So a probe is made in the target's root, and in each of its folders that has the source's inode.
    /// If it shows in the source, they are the same.
    /// </summary>
    private void RequireSourceElsewhere(SourceView content)
    {
        if (target.Volume.Definition.Backing is null)
        {
            return;
        }

        var root = RawPath.From(target.Directory);
        var inode = content.Files.Status(RawPath.From(source.Directory))?.Inode;
        var suspects = target.View(Files).Walk()
            .Where(entry => entry.Status.IsDirectory && entry.Status.Inode == inode);
        var probe = RawPath.From($"{WorkFolder.Marker}probe-{Guid.NewGuid():N}");
        foreach (var folder in suspects.Select(entry => root / entry.Path).Prepend(root).ToList())
        {
            Files.CreateDirectory(folder / probe);
            var isSource = content.Files.Status(RawPath.From(source.Directory) / probe) is not null;
            Files.Delete(folder / probe);
            if (isSource)
            {
                throw new BackupException(
                    $"{source.Name} is the same data as its target, or a part of it. There is nothing to copy.");
            }
        }
    }

    /// <summary>A volume that was lost and created anew must not wipe out its copy.</summary>
    private void RequireNotEmptied(SourceView content, bool targetHasData)
    {
        if (targetHasData && !replace && !content.HoldsData())
        {
            throw new BackupException($"{source.Name} has no files, but its copy has. Pass --replace to delete them.");
        }
    }

    private void PrepareWorkFolder(Reuse reuse)
    {
        // A container may have put a symlink in place of the work folder.
        if (Files.Status(RawPath.From(_work.Root)) is { IsDirectory: false }
            || Files.Status(RawPath.From(_work.New)) is { IsDirectory: false }
            || (reuse != Reuse.Link && Files.Status(LinkMark) is not null))
        {
            Files.Delete(RawPath.From(_work.Root));
        }

        // rsync deletes whatever the source lacks from the work folder.
        if (Files.MountPoints(RawPath.From(_work.Root)) is [var mounted, ..])
        {
            throw MountPoint.StillMounted(RawPath.From(_work.Root) / mounted);
        }

        Files.CreateDirectory(RawPath.From(_work.New));
        if (reuse == Reuse.Link)
        {
            Files.CreateDirectory(LinkMark);
        }
    }
}
