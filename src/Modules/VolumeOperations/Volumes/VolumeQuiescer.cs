using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Modules.VolumeOperations.Running;

namespace VBackup.Modules.VolumeOperations.Volumes;

/// <summary>
/// Holds all containers that use some volumes. Docker cannot keep others from starting, so it watches for that, and then fails.
/// </summary>
internal sealed class VolumeQuiescer(EngineContext side, IReadOnlyList<Volume> volumes)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    private string _watchedUntil = "";

    /// <summary>What becomes of the containers, in words.</summary>
    /// <param name="mode">Null to hold none.</param>
    public static async Task<List<string>> DescribeAsync(
        IContainerEngine engine, Volume volume, StopMode? mode, CancellationToken cancel) =>
        mode is { } held
            ? [.. ContainerStopper.Describe(await ContainerFinder.ForVolumesAsync(engine, [volume], held, [], cancel), held)]
            : await UnheldAsync(engine, volume, cancel) is { } warning ? [$"warn: {warning}"] : [];

    /// <summary>A warning if running containers can write to it; else null.</summary>
    public static async Task<string?> UnheldAsync(IContainerEngine engine, Volume volume, CancellationToken cancel) =>
        (await engine.ListActiveAsync(cancel))
            .Where(container => ContainerStopper.CanBeStopped(container) && ContainerFinder.Writes(container, volume))
            .Select(container => container.Name).ToList() is [_, ..] writers
            ? $"{Words.List(writers)} can write to it meanwhile, so files may be caught half written. Pass --pause or --stop"
            : null;

    /// <summary>They stay held afterwards, until the side's hold is released.</summary>
    /// <param name="further">The names of containers to hold although they use none of the volumes.</param>
    public async Task WhileStillAsync(
        StopMode mode, IEnumerable<string> further, Func<CancellationToken, Task> work, CancellationToken cancel)
    {
        await side.Stopper.StopAsync(await ContainerFinder.ForVolumesAsync(side.Engine, volumes, mode, further, cancel), mode, cancel);
        _watchedUntil = (await side.Engine.DescribeAsync(cancel)).Time;
        foreach (var container in (await side.Engine.ListActiveAsync(cancel)).Where(ContainerStopper.CanBeStopped))
        {
            Require(container.Name, volumes.Where(volume => ContainerFinder.Uses(container, volume)));
        }

        using var abort = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        var working = Task.Run(() => work(abort.Token), CancellationToken.None);
        try
        {
            for (var isLast = false; !isLast;)
            {
                await working.WaitAsync(Interval, cancel).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                cancel.ThrowIfCancellationRequested();
                isLast = working.IsCompleted;
                if (isLast)
                {
                    await working;
                }

                await LookAsync(cancel);
            }
        }
        finally
        {
            await abort.CancelAsync();
            await working.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private static void Require(string container, IEnumerable<Volume> used)
    {
        if (used.FirstOrDefault() is { } volume)
        {
            throw new BackupException(
                $"{container} started to use {new VolumeName(volume.Name)} meanwhile, so the data may not be from one moment. Try again.");
        }
    }

    private async Task LookAsync(CancellationToken cancel)
    {
        var now = (await side.Engine.DescribeAsync(cancel)).Time;
        foreach (var happened in await side.Engine.ReadEventsAsync(_watchedUntil, now, cancel))
        {
            Require(happened.Container, volumes.Where(volume => happened.Volumes.Contains(volume.Name)));
        }

        _watchedUntil = now;

        // These include the containers that reach a volume's data as a folder of the host.
        await side.Stopper.RequireNoneStartedAsync(cancel);
    }
}
