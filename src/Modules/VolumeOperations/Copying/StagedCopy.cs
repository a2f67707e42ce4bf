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
/// One volume on its way into another. It gathers in a work folder that outlasts a failure, so that the next try goes on from there,
/// and the target changes only when all has arrived.
/// </summary>
internal sealed class StagedCopy(VolumeOperation operation, LocatedVolume source, LocatedVolume target, bool replace)
{
    private readonly WorkFolder _work = WorkFolder.Named(target.Directory, "copy");

    public LocatedVolume Source => source;

    public LocatedVolume Target => target;

    /// <summary>It is there while files of the work folder may be links to the target's.</summary>
    private RawPath LinkMark => RawPath.From(Path.Join(_work.Root, "linked"));

    private IFileSystem Files => operation.Target.Step.Files.Of(target.Directory);

    /// <summary>Throws if the target holds anything but what an earlier copy from this source has left.</summary>
    /// <returns>Whether it has data.</returns>
    public static bool RequireReplaceable(LocatedVolume source, LocatedVolume target, IFileSystem files, bool replace)
    {
        var (view, earlier) = (target.ViewToFill(files), CopyRecord.Read(source.Key, target.Key)?.Listings ?? []);
        var hasData = view.HoldsData();
        if (hasData && !replace && (earlier.Count == 0 || !earlier.Contains(LocatedVolume.Listing(view))))
        {
            var problem = earlier.Count > 0 ? "has changed since the last copy" : "has data";
            throw new BackupException($"on the target, {target.Name} {problem}. Pass --replace to delete what is in it.");
        }

        return hasData;
    }

    public bool RequireReplaceable() => RequireReplaceable(source, target, Files, replace);

    /// <summary>Gets the helpers ready, which may take minutes.</summary>
    public async Task<ITransfer> OpenAsync(long? expectedBytes, CancellationToken cancel)
    {
        var (from, to, hasData) = (operation.Source.Step, operation.Target.Step, RequireReplaceable());
        var route = new TransferRoute(
            from, source.View(from.Files.Of(source.Directory)), to, target, _work,
            (activity, bytes) => from.Progress($"{source.Name.Short}: {activity}", bytes, activity == "copying" ? expectedBytes : null));
        await to.Tools.Launcher.PrepareAsync([GnuTar.Call().Writing(target.Directory)], cancel);
        RequireSourceElsewhere(route.Source);
        RequireNotEmptied(route.Source, hasData);
        var reuse = !hasData ? Reuse.None : await TargetIsWrittenAsync(cancel) ? Reuse.Copy : Reuse.Link;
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
            from.Log.Information("{Volume:l} is sent whole, with tar, because an end has no rsync 3.2 with ACLs", source.Name.Short);
            from.Log.Debug("{Cause:l}", error.Message);
            await from.Tools.Launcher.PrepareAsync([GnuTar.Call().Reading(source.Directory)], cancel);
            return new TarTransfer(route);
        }
    }

    /// <param name="isSeeded">The target was checked a moment ago, and Docker may have filled it from an image since.</param>
    public async Task CommitAsync(bool isSeeded, CancellationToken cancel)
    {
        if (Files.Status(LinkMark) is not null && await TargetIsWrittenAsync(cancel))
        {
            throw new BackupException($"on the target, a container started to use {target.Name} meanwhile. Try again.");
        }

        var arrived = new SourceView("", _work.New, []) { Files = Files };
        var (swap, staged) = (new VolumeSwap(operation.Target, target, _work), LocatedVolume.Listing(arrived));
        await swap.CommitAsync("", hasRoot: true, RecordAhead, cancel);

        // Both, because a kill may leave either.
        void RecordAhead()
        {
            RequireNotEmptied(arrived, !isSeeded && RequireReplaceable());
            CopyRecord.Write(source.Key, target.Key, [staged, .. (CopyRecord.Read(source.Key, target.Key)?.Listings ?? []).Take(1)]);
        }
    }

    public bool IsEmpty() => Files.Names(RawPath.From(_work.New)).Count == 0;

    public void MentionLeftover() => operation.Target.Step.Warn(
        $"on the target, any files that have arrived wait for the next try in {VolumePath.Shown(_work.Root)}. "
        + "Delete that folder if you will not try again");

    private async Task<bool> TargetIsWrittenAsync(CancellationToken cancel) =>
        (await operation.Target.Engine.ListActiveAsync(cancel)).Any(container => ContainerFinder.Writes(container, target.Volume));

    /// <summary>
    /// Two volumes may reach one share, unknown to their engines. The swap would then delete the source. A folder of the target with the
    /// source's inode may be it, and is if what is made there shows in the source.
    /// </summary>
    private void RequireSourceElsewhere(SourceView content)
    {
        if (target.Volume.Definition.Backing is null)
        {
            return;
        }

        var (root, inode) = (RawPath.From(target.Directory), content.Files.Status(RawPath.From(source.Directory))?.Inode);
        var suspects = target.View(Files).Walk().Where(entry => entry.Status.IsDirectory && entry.Status.Inode == inode);
        var probe = RawPath.From($"{WorkFolder.Marker}probe-{Guid.NewGuid():N}");
        foreach (var folder in suspects.Select(entry => root / entry.Path).Prepend(root).ToList())
        {
            Files.CreateDirectory(folder / probe);
            var isSource = content.Files.Status(RawPath.From(source.Directory) / probe) is not null;
            Files.Delete(folder / probe);
            if (isSource)
            {
                throw new BackupException($"{source.Name} is the same data as its target, or a part of it. There is nothing to copy.");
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
        // A container may have put a symlink under that name.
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
