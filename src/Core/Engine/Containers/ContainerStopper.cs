using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Containers;

/// <summary>
/// Stops or pauses running containers, after recording each in the undo log,
/// and notices if something else starts one again.
/// </summary>
/// <param name="isSource">Whether the engine is the source of a volume operation.</param>
internal sealed class ContainerStopper(
    IContainerEngine engine, UndoLog undoLog, StepContext step, bool isSource = false)
{
    private readonly ContainerStarter _starter = new(engine, undoLog, step);
    private StartWatch? _watch;
    private string? _engineIdentity;

    /// <summary>The containers that this step has stopped and not yet tried to start.</summary>
    private StoppedContainers? Entry => undoLog.Open<StoppedContainers>().Find(entry => entry.AreOnSource == isSource);

    public static bool CanBeStopped(Container container) =>
        container is { State: ContainerState.Running, IsSelf: false };

    /// <summary>For a dry run: what would happen to each container.</summary>
    public static IEnumerable<string> Describe(IEnumerable<Container> containers, StopMode mode) =>
        containers.Select(container => container switch
        {
            { IsSelf: true } => $"leave {container.Name} running: vbackup itself runs in it",
            { State: not ContainerState.Running } => $"leave {container.Name} {Words.Of(container.State)}",
            _ when mode == StopMode.Pause => $"pause {container.Name} meanwhile",
            { IsDisposable: true } => $"pause {container.Name} meanwhile: a stop would delete or replace it",
            _ => $"stop {container.Name} meanwhile, then start it",
        });

    /// <summary>
    /// Begins to watch for starts. Call this before looking up the containers, so that each container is either found
    /// running or seen to start.
    /// </summary>
    /// <param name="mustStayDown">
    /// Tells which containers must not start, besides those that are stopped. Null if any may.
    /// </param>
    public async Task BeginWatchAsync(Func<Container, bool>? mustStayDown, CancellationToken cancel)
    {
        var info = await engine.DescribeAsync(cancel);
        _engineIdentity = info.Identity;
        _watch = new StartWatch(engine, info.Time, mustStayDown);
    }

    /// <summary>Stops or pauses the containers that run. All given containers are watched from then on.</summary>
    public async Task StopAsync(IEnumerable<Container> containers, StopMode mode, CancellationToken cancel)
    {
        foreach (var container in containers.Where(container => !container.IsSelf))
        {
            cancel.ThrowIfCancellationRequested();
            if (_watch is null)
            {
                await BeginWatchAsync(mustStayDown: null, cancel);
            }

            AdoptEarlierEntry();
            var current = CanBeStopped(container) ? await StopOrPauseAsync(container, mode, cancel) : container;
            _watch!.Add(current);
        }
    }

    public bool HasStopped(Container container) => Entry?.Containers.Any(stopped => stopped.Id == container.Id) == true;

    /// <summary>The containers that something else has started while they were watched.</summary>
    public async Task<IReadOnlyList<Container>> FindStartedAsync(CancellationToken cancel) =>
        _watch is null ? [] : await _watch.FindStartedAsync(cancel);

    /// <exception cref="ContainerStartedException">
    /// Something else has started a container while it was watched.
    /// </exception>
    public async Task RequireNoneStartedAsync(CancellationToken cancel)
    {
        if (await FindStartedAsync(cancel) is [_, ..] started)
        {
            throw new ContainerStartedException(started);
        }
    }

    /// <summary>
    /// Fails the step if something else has started a container. This is the check after data was replaced,
    /// which cannot be repeated as a capture can. The container is also stopped again, so that it sees the new data
    /// at its next start.
    /// </summary>
    public Task FailIfStartedAsync() => step.FollowUpAsync("check that the containers stayed stopped", async () =>
    {
        if (await FindStartedAsync(CancellationToken.None) is [_, ..] started)
        {
            step.Fail($"something else started {Words.List(started.Select(container => container.Name))} "
                + "while the data was being replaced, and it may have written to it. "
                + "Turn off what starts it, and run this again");
            await StopAsync(started, StopMode.Stop, CancellationToken.None);
        }
    });

    /// <summary>Starts the containers now, rather than at the end of the step. It never throws.</summary>
    /// <param name="only">The ids of the containers to start ahead of the others. Null for all.</param>
    /// <returns>The names of the containers that run again.</returns>
    public async Task<IReadOnlyList<string>> StartAgainAsync(IReadOnlyList<string>? only = null)
    {
        foreach (var stopped in Entry?.Containers.Where(container => only?.Contains(container.Id) == true) ?? [])
        {
            _watch?.Remove(stopped.Id);
        }

        var running = Entry is { } entry ? await _starter.StartAsync(entry, only) : [];
        if (only is null)
        {
            _watch = null;
            step.Downtime.End();
        }

        return running;
    }

    /// <summary>
    /// Leaves containers stopped for good, because containers on another engine have taken over their work.
    /// </summary>
    public void KeepStopped(IReadOnlyList<string> names)
    {
        if (Entry is { } entry)
        {
            _starter.Update(entry.Without(container => names.Contains(container.Name)));
        }
    }

    /// <returns>The container as it is afterwards.</returns>
    private async Task<Container> StopOrPauseAsync(Container container, StopMode mode, CancellationToken cancel)
    {
        var pauses = mode == StopMode.Pause || container.IsDisposable;

        // The containers that are already stopped must not wait for a disk that does not take this entry.
        var stop = ContainerStarter.StopOf(container, pauses, step.Clock);
        await undoLog.Writer.Post(() => Record(stop)).WaitAsync(cancel);
        step.Downtime.Begin();
        try
        {
            await engine.ApplyAsync(container, pauses ? ContainerAction.Pause : ContainerAction.Stop, step);
        }
        catch (BackupException error)
        {
            // The request may have worked although its answer was lost.
            if (await engine.FindContainerAsync(container.Id, CancellationToken.None)
                is not { State: not ContainerState.Running })
            {
                throw new BackupException(
                    $"could not {(pauses ? "pause" : "stop")} {container.Name}: {error.Message}", error);
            }

            step.Warn($"{container.Name} is {(pauses ? "paused" : "stopped")}, "
                + $"although the request for that failed: {error.Message}");
        }

        return await engine.FindContainerAsync(container.Id, CancellationToken.None) ?? container;
    }

    /// <summary>
    /// Takes over the containers that an earlier step could not start on this engine.
    /// This step may mend the cause.
    /// </summary>
    private void AdoptEarlierEntry()
    {
        if (Entry is null
            && undoLog.Read<StoppedContainers>().Find(other => other.GetKey() == NewEntry().GetKey()) is { } earlier)
        {
            undoLog.Adopt(earlier);
        }
    }

    private void Record(StoppedContainer container)
    {
        var others = Entry?.Without(other => other.Id == container.Id).Containers ?? [];
        undoLog.Record(NewEntry() with { Containers = [.. others, container] });
    }

    private StoppedContainers NewEntry() => new(engine.Address, _engineIdentity, []) { AreOnSource = isSource };
}
