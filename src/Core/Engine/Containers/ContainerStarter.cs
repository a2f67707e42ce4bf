using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Containers;

/// <summary>
/// Undoes a <see cref="StoppedContainers"/> entry:
/// starts the containers in the reverse of the order of their stops.
/// </summary>
internal sealed class ContainerStarter(IContainerEngine engine, UndoLog undoLog, StepContext step)
{
    private const int StartAttempts = 3;

    // How long an engine may take to kill a container after its grace period.
    private static readonly TimeSpan TimeToKill = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan TimeToRestartEngine = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(250);

    /// <summary>
    /// Never throws. A container that does not start fails the step and stays in the undo log,
    /// and the others are still started.
    /// </summary>
    /// <param name="only">The ids of the containers to start ahead of the others. Null for all.</param>
    /// <returns>The names of the containers that run again.</returns>
    public async Task<List<string>> StartAsync(StoppedContainers entry, IReadOnlyList<string>? only = null)
    {
        // Each request to the engine has a time limit of its own.
        using var silence = Liveness.ExpectSilence();

        // A recovery does not wait for the engine, because it is tried again anyway.
        var timeForEngine = new Deadline(undoLog.IsAbandoned ? TimeSpan.Zero : TimeToRestartEngine);
        var running = new List<string>();
        var remaining = entry;
        foreach (var stopped in entry.Containers.Reverse().Where(container => only?.Contains(container.Id) != false))
        {
            await step.FollowUpAsync($"start {stopped.Name} again", async () =>
            {
                var container = await StartAndInspectAsync(stopped, timeForEngine);
                if (container is null)
                {
                    await RequireSameEngineAsync(entry);
                }

                remaining = remaining.Without(other => other == stopped);
                if (IsBack(stopped, container))
                {
                    running.Add(stopped.Name);
                    step.Downtime.AddRestarted(engine, stopped.Name);
                }
            });
        }

        if (only is null)
        {
            step.Downtime.End();
        }

        if (remaining != entry)
        {
            await step.FollowUpAsync("update the undo log", () => undoLog.Writer.WriteAsync(() => Update(remaining)));
        }

        if (only is null)
        {
            undoLog.Defer(remaining);
            FailIfAnyIsDown(remaining);
        }

        return running;
    }

    /// <summary>Stops the entry's containers that have come up again, as they may after a power cut.</summary>
    public async Task StopAgainAsync(StoppedContainers entry)
    {
        foreach (var stopped in entry.Containers)
        {
            if (await InspectAsync(stopped) is not { State: ContainerState.Running, IsSelf: false } container)
            {
                continue;
            }

            // The entry has to name this stop, so that a recovery after a further kill waits for it.
            var again = StopOf(container, pauses: container.IsDisposable, step.Clock);
            entry = entry with { Containers = [.. entry.Containers.Select(other => other == stopped ? again : other)] };
            undoLog.Record(entry);
            step.Downtime.Begin();
            await engine.ApplyAsync(
                container, container.IsDisposable ? ContainerAction.Pause : ContainerAction.Stop, step);
        }
    }

    /// <summary>The record of a stop or a pause that is about to be requested.</summary>
    public static StoppedContainer StopOf(Container container, bool pauses, TimeProvider clock)
    {
        DateTimeOffset? stoppedBy = pauses ? null : clock.GetUtcNow() + container.GracePeriod + TimeToKill;
        return new StoppedContainer(container.Id, container.Name, container.StartedAt, stoppedBy);
    }

    /// <summary>Records the containers that still have to be started, or removes the entry if there are none.</summary>
    public void Update(StoppedContainers entry)
    {
        if (entry.Containers.Count == 0)
        {
            undoLog.Remove(entry);
        }
        else
        {
            undoLog.Record(entry);
        }
    }

    /// <summary>
    /// Warns of each container that has exited since it was started again. A program may take a moment to fail.
    /// </summary>
    public static async Task WarnOfExitedAsync(StepContext step)
    {
        foreach (var (engine, name) in step.Downtime.Restarted)
        {
            try
            {
                var container = await engine.FindContainerAsync(name, CancellationToken.None);
                if (container is { State: ContainerState.Stopped } or { IsRestarting: true })
                {
                    step.Warn($"{name} was started again, but has exited since. See `docker logs {name}`");
                }
            }
            catch (BackupException error)
            {
                step.Warn($"cannot tell whether {name} still runs: {error.Message}");
            }
        }
    }

    /// <param name="container">The container after the start. Null if it no longer exists.</param>
    private bool IsBack(StoppedContainer stopped, Container? container)
    {
        if (container is null)
        {
            step.Warn($"the container {stopped.Name} was removed while it was stopped");
            return false;
        }

        if (container.State != ContainerState.Running)
        {
            throw new BackupException($"it exited at once. See `docker logs {stopped.Name}`.");
        }

        return true;
    }

    /// <summary>
    /// Throws if another engine now answers at the address. A container that is not found there may still exist on the
    /// first engine.
    /// </summary>
    private async Task RequireSameEngineAsync(StoppedContainers entry)
    {
        if (entry.EngineIdentity is { } identity
            && identity != (await engine.DescribeAsync(CancellationToken.None)).Identity)
        {
            throw new BackupException(
                $"the engine at {engine.Address} is not the one on which it was stopped. "
                + $"Bring that one back and run `vbackup recover`, or to give up, delete {undoLog.FileOf(entry)}.");
        }
    }

    private async Task<Container?> StartAndInspectAsync(StoppedContainer stopped, Deadline timeForEngine)
    {
        for (var attempt = 1; ; attempt++)
        {
            try
            {
                var container = await AwaitStopAsync(stopped);
                if (container is null or { State: ContainerState.Running })
                {
                    return container;
                }

                var action = container.State == ContainerState.Paused ? ContainerAction.Unpause : ContainerAction.Start;
                await engine.ApplyAsync(container, action, step);
                return await InspectAsync(stopped);
            }
            catch (BackupException) when (attempt < StartAttempts)
            {
                await Task.Delay(PollInterval * attempt, step.Clock);
                await AwaitEngineAsync(stopped, timeForEngine);
            }
        }
    }

    /// <summary>Waits for an engine that is being restarted, as during an upgrade of Docker.</summary>
    private async Task AwaitEngineAsync(StoppedContainer stopped, Deadline deadline)
    {
        while (!deadline.HasPassed)
        {
            try
            {
                await engine.DescribeAsync(CancellationToken.None);
                return;
            }
            catch (BackupException error)
            {
                step.Warn($"Docker went away while {stopped.Name} was stopped");
                step.Log.Debug("{Problem:l}", error.Message);
                step.Progress("waiting for Docker");
                await Task.Delay(TimeSpan.FromSeconds(1), step.Clock);
            }
        }
    }

    private void FailIfAnyIsDown(StoppedContainers remaining)
    {
        if (remaining.Containers.Count > 0)
        {
            step.Fail(
                $"`vbackup serve` keeps trying to start {Words.List(remaining.Containers.Select(one => one.Name))}. "
                + "Without the service, run `vbackup recover`");
        }
    }

    /// <summary>
    /// Waits for a stop that may still be under way after a kill or a time-out. A start at that point would do nothing,
    /// and the container would go down afterwards.
    /// </summary>
    private async Task<Container?> AwaitStopAsync(StoppedContainer stopped)
    {
        var container = await InspectAsync(stopped);
        var waitingSince = step.Clock.GetTimestamp();
        while (container is { State: ContainerState.Running }
            && container.StartedAt == stopped.StartedAt
            && step.Clock.GetUtcNow() < stopped.StoppedBy
            && step.Clock.GetElapsedTime(waitingSince) < container.GracePeriod + TimeToKill)
        {
            await Task.Delay(PollInterval, step.Clock);
            container = await InspectAsync(stopped);
        }

        return container;
    }

    private Task<Container?> InspectAsync(StoppedContainer stopped) =>
        engine.FindContainerAsync(stopped.Id, CancellationToken.None);
}

internal static class ContainerActions
{
    /// <summary>Applies an action to a container, and shows that in the step's log and progress.</summary>
    public static async Task ApplyAsync(
        this IContainerEngine engine, Container container, ContainerAction action, StepContext step)
    {
        var activity = $"{Words.Of(action)} {container.Name}";
        step.Log.Debug("docker {Activity:l}", activity);
        step.Progress(activity);
        using var silence = Liveness.ExpectSilence();
        await engine.ApplyAsync(container, action);
    }
}
