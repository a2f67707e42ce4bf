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

/// <summary>
/// Replaces a volume's content with that of a work folder, all at once. The volume's containers are stopped only for
/// the swap.
/// </summary>
internal sealed class VolumeSwap(EngineContext target, LocatedVolume located, WorkFolder work)
{
    public const string MakingRoom = "The new data has to fit beside the old for a moment.";

    private readonly Swap _swap = new(target.UndoLog, target.Step.Files);

    private IFileSystem Files => target.Step.Files.Of(located.Directory);

    /// <summary>
    /// Finds the containers to stop. Throws if a container that can write to the volume cannot be stopped.
    /// </summary>
    public static async Task<List<Container>> ContainersAsync(
        IContainerEngine engine, LocatedVolume located, CancellationToken cancel)
    {
        var users = await ContainerFinder.ForVolumesAsync(engine, [located.Volume], StopMode.Stop, [], cancel);

        if (users.Count == 0 && located.Volume.Definition.Options.GetValueOrDefault("type") == "tmpfs")
        {
            throw new BackupException(
                $"{located.Name} lies in memory, and keeps nothing while no container runs with it.");
        }

        // A frozen process would wake up with the replaced files still open, and write to those.
        var unstoppable = users.FirstOrDefault(user => !user.IsSelf && ContainerFinder.Writes(user, located.Volume)
            && (user.IsDisposable || user.State == ContainerState.Paused));
        if (unstoppable is not null)
        {
            var reason = unstoppable.IsDisposable ? "a stop would delete or replace it" : "it is paused";
            throw new BackupException(
                $"the container {unstoppable.Name} can write to {located.Name}, and {reason}. Stop it yourself.");
        }

        return [.. users.Where(user => !user.IsDisposable)];
    }

    /// <summary>From here on, the work folder is removed whatever happens.</summary>
    public void Begin() => _swap.Begin([work]);

    /// <param name="folder">The part of the new content that becomes the volume; empty for all of it.</param>
    /// <param name="hasRoot">
    /// Whether the volume takes the owner and mode of that folder. If not, it keeps its own.
    /// </param>
    /// <param name="requireReplaceable">
    /// Called once nothing can write to the volume. Throws if the volume's data has to stay.
    /// </param>
    public async Task CommitAsync(string folder, bool hasRoot, Action requireReplaceable, CancellationToken cancel)
    {
        var live = RawPath.From(located.Directory);
        var fresh = Path.Join(work.New, folder);
        if (!hasRoot)
        {
            Files.Apply(Files.ReadMetadata(live), RawPath.From(fresh));
        }

        var rootAttributes = located.IsOnHost || !hasRoot
            ? null
            : await FolderAttributes.ReadAsync(fresh, target.Step, cancel);
        Files.Flush(RawPath.From(fresh));
        var hiddenMounts = await BoundFolderMounts.FindAsync(
            located.Volume.Definition, located.Name.Within, target.Step.Tools, cancel);
        await target.Stopper.StopAsync(await ContainersAsync(target.Engine, located, cancel), StopMode.Stop, cancel);
        requireReplaceable();
        var plan = SwapPlan.Between(
            located.ViewToFill(Files) with { Name = folder }, work, [""], merge: false, isExcluded: null, hiddenMounts);
        cancel.ThrowIfCancellationRequested();
        Files.Delete(RawPath.From(work.Old));
        Begin();
        await target.Stopper.RequireNoneStartedAsync(cancel);
        _swap.Commit([plan]);
        await target.Stopper.FailIfStartedAsync();

        // Deleting the old data may take long, so the containers do not wait for it. If the work folder lies in the
        // volume, deleting changes the volume's time, so the attributes are set again unless containers were down.
        if (rootAttributes is not null)
        {
            await target.Step.FollowUpAsync("set the volume's attributes", ApplyRootAttributesAsync);
        }

        await target.Stopper.StartAgainAsync();
        await target.Step.FollowUpAsync("remove the replaced data", async () =>
        {
            Files.Delete(RawPath.From(work.Old));
            _swap.CleanUp();
            if (rootAttributes is not null && target.Step.Downtime.Summary.Length == 0)
            {
                await ApplyRootAttributesAsync();
            }
        });

        Task ApplyRootAttributesAsync() =>
            rootAttributes.ApplyAsync(located.Directory, target.Step, CancellationToken.None);
    }
}
