using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Files;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.FileSystems;
using VBackup.Modules.Tar;
using VBackup.Modules.VolumeOperations.Running;

namespace VBackup.Modules.VolumeOperations.Volumes;

/// <summary>Gives a volume the content that was gathered in a work folder, all at once. Its containers are stopped only for that.</summary>
internal sealed class VolumeSwap(EngineContext side, LocatedVolume site, WorkFolder work)
{
    public const string MakingRoom = "The new data has to fit beside the old for a moment.";

    private readonly Swap _swap = new(side.UndoLog, side.Step.Files);

    private IFileSystem Files => side.Step.Files.Of(site.Directory);

    /// <summary>Throws if one that can write to the volume cannot be stopped.</summary>
    public static async Task<List<Container>> ContainersAsync(IContainerEngine engine, LocatedVolume site, CancellationToken cancel)
    {
        var users = await ContainerFinder.ForVolumesAsync(engine, [site.Volume], StopMode.Stop, [], cancel);

        if (users.Count == 0 && site.Volume.Definition.Options.GetValueOrDefault("type") == "tmpfs")
        {
            throw new BackupException($"{site.Name} lies in memory, and keeps nothing while no container runs with it.");
        }

        // A frozen process would wake up with the replaced files still open, and write to those.
        return users.FirstOrDefault(user => !user.IsSelf && ContainerFinder.Writes(user, site.Volume)
            && (user.IsDisposable || user.State == ContainerState.Paused)) is { } stuck
            ? throw new BackupException($"the container {stuck.Name} can write to {site.Name}, and "
                + $"{(stuck.IsDisposable ? "a stop would delete or replace it" : "it is paused")}. Stop it yourself.")
            : [.. users.Where(user => !user.IsDisposable)];
    }

    /// <summary>From here on, the work folder is removed whatever happens.</summary>
    public void Begin() => _swap.Begin([work]);

    /// <param name="folder">The part of the new content that becomes the volume; empty for all of it.</param>
    /// <param name="hasRoot">Whether the owner and mode of that folder count, or the volume keeps its own.</param>
    /// <param name="requireReplaceable">Asked when nothing can write any more. Throws if what is there has to stay.</param>
    public async Task CommitAsync(string folder, bool hasRoot, Action requireReplaceable, CancellationToken cancel)
    {
        var (live, fresh) = (RawPath.From(site.Directory), Path.Join(work.New, folder));
        if (!hasRoot)
        {
            Files.Apply(Files.ReadMetadata(live), RawPath.From(fresh));
        }

        var root = site.IsOnHost || !hasRoot ? null : await FolderAttributes.ReadAsync(fresh, side.Step, cancel);
        Files.Flush(RawPath.From(fresh));
        var hiddenMounts = await BoundFolderMounts.FindAsync(site.Volume.Definition, site.Name.Within, side.Step.Tools, cancel);
        await side.Stopper.StopAsync(await ContainersAsync(side.Engine, site, cancel), StopMode.Stop, cancel);
        requireReplaceable();
        var plan = SwapPlan.Between(
            site.ViewToFill(Files) with { Name = folder }, work, [""], merge: false, isExcluded: null, hiddenMounts);
        cancel.ThrowIfCancellationRequested();
        Files.Delete(RawPath.From(work.Old));
        Begin();
        await side.Stopper.RequireNoneStartedAsync(cancel);
        _swap.Commit([plan]);
        await side.Stopper.FailIfStartedAsync();

        // Deleting may take long, so the containers do not wait for it. It changes the time of a volume that holds the work folder.
        if (root is not null)
        {
            await side.Step.FollowUpAsync("set the volume's attributes", StampRootAsync);
        }

        await side.Stopper.StartAgainAsync();
        await side.Step.FollowUpAsync("remove the replaced data", async () =>
        {
            Files.Delete(RawPath.From(work.Old));
            _swap.CleanUp();
            await (root is null || side.Step.Downtime.Summary.Length > 0 ? Task.CompletedTask : StampRootAsync());
        });

        Task StampRootAsync() => root.ApplyAsync(site.Directory, side.Step, CancellationToken.None);
    }
}
