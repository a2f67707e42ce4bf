using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Modules.VolumeOperations.Running;

namespace VBackup.Modules.VolumeOperations.Volumes;

/// <summary>
/// Stops or pauses all containers that use the given volumes. Docker cannot keep a container from starting meanwhile,
/// so this class watches for that, and then fails the work.
/// </summary>
internal sealed class VolumeQuiescer(EngineContext context, IReadOnlyList<Volume> volumes)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    private string _watchedUntil = "";

    /// <summary>Describes for a plan what will happen to the volume's containers.</summary>
    /// <param name="mode">Whether to stop or pause the containers. Null leaves them running.</param>
    public static async Task<List<string>> DescribeAsync(
        IContainerEngine engine, Volume volume, StopMode? mode, CancellationToken cancel)
    {
        if (mode is { } stopMode)
        {
            var containers = await ContainerFinder.ForVolumesAsync(engine, [volume], stopMode, [], cancel);
            return [.. ContainerStopper.Describe(containers, stopMode)];
        }

        var warning = await WriterWarningAsync(engine, volume, cancel);
        return warning is null ? [] : [$"warn: {warning}"];
    }

    /// <summary>Returns a warning if running containers can write to the volume, and otherwise null.</summary>
    public static async Task<string?> WriterWarningAsync(
        IContainerEngine engine, Volume volume, CancellationToken cancel)
    {
        var writers = (await engine.ListActiveAsync(cancel))
            .Where(container => ContainerStopper.CanBeStopped(container) && ContainerFinder.Writes(container, volume))
            .Select(container => container.Name)
            .ToList();
        return writers.Count > 0
            ? $"{Words.List(writers)} can write to it meanwhile, so files may be caught half written. "
                + "Pass --pause or --stop"
            : null;
    }

    /// <summary>
    /// Stops or pauses the containers, and does the work.
    /// They stay down afterwards, until the context's stopper starts them.
    /// </summary>
    /// <param name="further">The names of containers to stop or pause although they use none of the volumes.</param>
    public async Task WhileStillAsync(
        StopMode mode, IEnumerable<string> further, Func<CancellationToken, Task> work, CancellationToken cancel)
    {
        var containers = await ContainerFinder.ForVolumesAsync(context.Engine, volumes, mode, further, cancel);
        await context.Stopper.StopAsync(containers, mode, cancel);
        _watchedUntil = (await context.Engine.DescribeAsync(cancel)).Time;
        foreach (var container in (await context.Engine.ListActiveAsync(cancel)).Where(ContainerStopper.CanBeStopped))
        {
            RequireUsesNone(container.Name, volumes.Where(volume => ContainerFinder.Uses(container, volume)));
        }

        using var abort = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        var working = Task.Run(() => work(abort.Token), CancellationToken.None);
        try
        {
            var isDone = false;
            while (!isDone)
            {
                await working.WaitAsync(Interval, cancel).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                cancel.ThrowIfCancellationRequested();
                isDone = working.IsCompleted;
                if (isDone)
                {
                    await working;
                }

                await RequireNoNewUsersAsync(cancel);
            }
        }
        finally
        {
            await abort.CancelAsync();
            await working.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private static void RequireUsesNone(string container, IEnumerable<Volume> used)
    {
        if (used.FirstOrDefault() is { } volume)
        {
            throw new BackupException(
                $"{container} started to use {new VolumeName(volume.Name)} meanwhile, "
                + "so the data may not be from one moment. Try again.");
        }
    }

    private async Task RequireNoNewUsersAsync(CancellationToken cancel)
    {
        var now = (await context.Engine.DescribeAsync(cancel)).Time;
        foreach (var happened in await context.Engine.ReadEventsAsync(_watchedUntil, now, cancel))
        {
            RequireUsesNone(happened.Container, volumes.Where(volume => happened.Volumes.Contains(volume.Name)));
        }

        _watchedUntil = now;

        // The stopper also knows the containers that reach a volume's data as a folder of the host.
        await context.Stopper.RequireNoneStartedAsync(cancel);
    }
}
