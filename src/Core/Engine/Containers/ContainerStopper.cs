using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Containers;

/// <summary>Holds containers still and brings them back: stopped in order, started in reverse, and only those that ran.</summary>
internal sealed class ContainerStopper(IContainerEngine engine, string stateDirectory, TimeProvider clock, StepContext step)
{
    private const int StartAttempts = 3;

    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan TimeToKill = TimeSpan.FromSeconds(5);

    // By then, a tool that does not end has been killed.
    private static readonly TimeSpan TimeToEnd = TimeSpan.FromSeconds(4);

    // Often enough that no event is missed, although an engine remembers only a few hundred.
    private static readonly TimeSpan WatchInterval = TimeSpan.FromSeconds(2);

    // Whatever an earlier run could not start on this engine is still owed.
    private readonly List<StoppedContainer> _held = ContainerJournal.EntriesIn(stateDirectory).FindAll(held => held.Engine == engine.Address);
    private readonly List<string> _released = [];
    private StartWatch? _watch;
    private string? _engineIdentity;
    private long? _heldSince;

    /// <summary>The downtime, to append to a step's message; empty if there was none.</summary>
    public string Summary { get; private set; } = "";

    public static bool CanBeStopped(Container container) => container is { State: ContainerState.Running, IsSelf: false };

    public static IEnumerable<string> Describe(IEnumerable<Container> containers, StopMode mode) =>
        containers.Select(container => container switch
        {
            { IsSelf: true } => $"leave {container.Name} running: vbackup itself runs in it",
            { State: not ContainerState.Running } => $"leave {container.Name} {Words.Of(container.State)}",
            _ when mode == StopMode.Pause => $"pause {container.Name} meanwhile",
            { IsDisposable: true } => $"pause {container.Name} meanwhile: a stop would delete or replace it",
            _ => $"stop {container.Name} meanwhile, then start it",
        });

    /// <param name="find">Asked when they are to be stopped, because one may have been started or stopped since the step began.</param>
    /// <param name="isNamed">Whether a container that starts meanwhile is one that has to be still.</param>
    /// <param name="workHolds">
    /// Whether the work says itself when to stop them, by calling its argument. A further call throws if one has been started since.
    /// </param>
    /// <param name="work">Its token is also cancelled at <see cref="Setup.MaxDowntime"/>, and when a container is started.</param>
    /// <exception cref="ContainerStartedException">The result of the work, if it had one, has been disposed.</exception>
    public async Task<T> WhileHeldAsync<T>(
        Setup setup, Func<Task<IReadOnlyList<Container>>> find, Func<Container, bool> isNamed, bool workHolds,
        Func<Func<Task>, CancellationToken, Task<T>> work, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        using var abort = CancellationTokenSource.CreateLinkedTokenSource(limit.Token);
        var (holding, wasGivenUp, isHeld) = (Task.CompletedTask, false, false);
        IReadOnlyList<Container> started = [];
        object? discarded = null;
        try
        {
            await (workHolds ? Task.CompletedTask : HoldOrConfirmAsync());
            var working = Task.Run(() => work(() => holding = HoldOrConfirmAsync(), abort.Token), CancellationToken.None);
            started = await WatchAsync(working, () => isHeld && holding.IsCompleted, limit.Token);
            await (started.Count > 0 ? abort.CancelAsync() : Task.CompletedTask);
            if (!await EndsInTimeAsync(working, abort.Token))
            {
                // Such as zstd at a high level, or a read from a disk that hangs.
                wasGivenUp = true;
                await holding.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                await ReleaseAsync();
            }

            await ((Task)working).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            try
            {
                if (started.Count > 0)
                {
                    throw new ContainerStartedException(started);
                }

                var result = await working;
                if (wasGivenUp || IsOverdue())
                {
                    throw new OperationCanceledException(cancel);
                }

                await RequireNoneStartedAsync(cancel);
                return result;
            }
            catch when (working.IsCompletedSuccessfully)
            {
                discarded = await working;
                throw;
            }
        }
        catch (Exception error) when (IsOverdue())
        {
            throw new BackupException(
                $"the {Words.Duration(setup.MaxDowntime!.Value)} that max_downtime allows were not enough. "
                + "Raise it, or see with --dry-run what keeps the capture from being shorter.",
                error)
            {
                IsFinal = true,
            };
        }
        finally
        {
            if (!wasGivenUp)
            {
                await ReleaseAsync();
            }

            // Removing a snapshot takes time, for which the containers need not wait.
            if (discarded is IAsyncDisposable snapshot)
            {
                await snapshot.DisposeAsync();
            }
            else
            {
                (discarded as IDisposable)?.Dispose();
            }
        }

        bool IsOverdue() => limit.IsCancellationRequested && !cancel.IsCancellationRequested;

        async Task HoldOrConfirmAsync()
        {
            if (started.Count > 0)
            {
                throw new ContainerStartedException(started);
            }

            if (isHeld)
            {
                await RequireNoneStartedAsync(abort.Token);
                return;
            }

            // The watch begins first, so that a container is either found or seen to start.
            await BeginWatchAsync(isNamed, limit.Token);
            var found = await find();
            if (setup.MaxDowntime is { } most && _heldSince is null && found.Any(CanBeStopped))
            {
                // A retry gets what is left.
                limit.CancelAfter(TimeSpan.FromTicks(Math.Max(0, most.Ticks - (step.Downtime?.Ticks ?? 0))));
            }

            await HoldAsync(found, setup.Mode, limit.Token);
            limit.Token.ThrowIfCancellationRequested();
            isHeld = true;
        }
    }

    /// <summary>Stops or pauses those that run. From then on all of them are watched, until they are released.</summary>
    public async Task HoldAsync(IEnumerable<Container> containers, StopMode mode, CancellationToken cancel)
    {
        foreach (var container in containers.Where(container => !container.IsSelf))
        {
            cancel.ThrowIfCancellationRequested();
            var watch = _watch ?? await BeginWatchAsync(isUnwelcome: null, cancel);
            watch.Add(CanBeStopped(container) ? await StopOrPauseAsync(container, mode) : container);
        }
    }

    /// <exception cref="ContainerStartedException">Something else has started a container since it was held.</exception>
    public async Task RequireNoneStartedAsync(CancellationToken cancel)
    {
        if (_watch is not null && await _watch.FindStartedAsync(cancel) is [_, ..] started)
        {
            throw new ContainerStartedException(started);
        }
    }

    /// <summary>
    /// For when data has been replaced, which cannot be repeated. A container that something else started meanwhile fails the step.
    /// It is also held again, so that its next start shows it the new data.
    /// </summary>
    public Task FailIfStartedAsync() => step.FollowUpAsync("check that the containers stayed stopped", async () =>
    {
        if (_watch is not null && await _watch.FindStartedAsync(CancellationToken.None) is [_, ..] started)
        {
            step.Fail($"something else started {Words.List(started.Select(container => container.Name))} while the data was being "
                + "replaced, and it may have written to it. Turn off what starts it, and run this again");
            await HoldAsync(started, StopMode.Stop, CancellationToken.None);
        }
    });

    /// <summary>Holds those of the journal that have come up again in the meantime.</summary>
    public async Task HoldAgainAsync()
    {
        foreach (var held in _held.ToList())
        {
            if (await InspectAsync(held) is { } container)
            {
                await HoldAsync([container], StopMode.Stop, CancellationToken.None);
            }
        }
    }

    /// <summary>Never throws: one that will not start fails the step and stays in the journal, and the others are still started.</summary>
    /// <param name="only">The ids of those to start ahead of the others.</param>
    /// <returns>The names of those that run again.</returns>
    public async Task<IReadOnlyList<string>> ReleaseAsync(IReadOnlyList<string>? only = null)
    {
        var (released, count) = (new List<string>(), _held.Count);
        foreach (var held in Enumerable.Reverse(_held).Where(held => only?.Contains(held.Id) != false).ToList())
        {
            _watch?.Remove(held.Id);
            await step.FollowUpAsync($"start {held.Name} again", async () =>
            {
                var container = await BringBackAsync(held);
                if (container is null)
                {
                    await RequireSameEngineAsync(held);
                }

                _held.Remove(held);
                if (container is null)
                {
                    step.Warn($"the container {held.Name} was removed while it was held");
                }
                else
                {
                    released.Add(
                        container.State == ContainerState.Running
                            ? held.Name
                            : throw new BackupException($"it exited at once. See `docker logs {held.Name}`."));
                }
            });
        }

        _released.AddRange(released);
        _watch = only is null ? null : _watch;
        if (only is null && _heldSince is { } since)
        {
            (step.Downtime, _heldSince) = (clock.GetElapsedTime(since) + (step.Downtime ?? TimeSpan.Zero), null);
            var names = Words.List(Enumerable.Reverse(_released).Distinct());
            Summary = _released.Count > 0 ? $", {names} down {Words.Duration(step.Downtime.Value)}" : "";
        }

        if (_held.Count != count)
        {
            await step.FollowUpAsync("update the container journal", () => Task.Run(() => WriteJournal(_held)));
        }

        return released;
    }

    public bool Holds(Container container) => _held.Exists(held => held.Id == container.Id);

    /// <summary>Leaves these as they are for good, because others have taken over their work.</summary>
    public void Forget(IReadOnlyList<string> names)
    {
        _held.RemoveAll(held => names.Contains(held.Name));
        WriteJournal(_held);
    }

    /// <summary>For the end of a step. Many a program takes a moment to find that it cannot start.</summary>
    public async Task WarnOfExitedAsync()
    {
        foreach (var name in _released.Distinct())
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

        _released.Clear();
    }

    /// <summary>False if it has been cancelled, and does not end.</summary>
    public static async Task<bool> EndsInTimeAsync(Task work, CancellationToken cancel)
    {
        await work.WaitAsync(cancel).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await work.WaitAsync(TimeToEnd, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return work.IsCompleted;
    }

    private async Task<StartWatch> BeginWatchAsync(Func<Container, bool>? isUnwelcome, CancellationToken cancel)
    {
        var info = await engine.DescribeAsync(cancel);
        _engineIdentity = info.Identity;
        return _watch = new StartWatch(engine, info.Time, isUnwelcome);
    }

    /// <summary>Ends with the work, at a cancellation, or with the containers that something else has started.</summary>
    private async Task<IReadOnlyList<Container>> WatchAsync(Task work, Func<bool> isHeld, CancellationToken cancel)
    {
        while (true)
        {
            await work.WaitAsync(WatchInterval, cancel).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (work.IsCompleted || cancel.IsCancellationRequested)
            {
                return [];
            }

            try
            {
                if (isHeld() && await _watch!.FindStartedAsync(cancel) is [_, ..] started)
                {
                    return started;
                }
            }
            catch (Exception error) when (error is BackupException or OperationCanceledException)
            {
                // Only the check at the end of the work has to succeed. It covers this time too.
                step.Log.Debug("could not check the held containers: {Problem:l}", error.Message);
            }
        }
    }

    /// <returns>The container as it is afterwards.</returns>
    private async Task<Container> StopOrPauseAsync(Container container, StopMode mode)
    {
        var pauses = mode == StopMode.Pause || container.IsDisposable;
        DateTimeOffset? stoppedBy = pauses ? null : clock.GetUtcNow() + container.GracePeriod + TimeToKill;
        var entry = new StoppedContainer(container.Id, container.Name, container.StartedAt, stoppedBy)
        {
            Engine = engine.Address,
            EngineIdentity = _engineIdentity,
        };
        WriteJournal([.. _held.Where(held => held.Id != entry.Id), entry]);
        _held.RemoveAll(held => held.Id == entry.Id);
        _held.Add(entry);

        _heldSince ??= clock.GetTimestamp();
        try
        {
            await ApplyAsync(container, pauses ? ContainerAction.Pause : ContainerAction.Stop);
        }
        catch (BackupException error)
        {
            // It may be only the answer that was lost.
            if (await InspectAsync(entry) is not { State: not ContainerState.Running })
            {
                throw new BackupException($"could not hold {container.Name}: {error.Message}", error);
            }

            step.Warn($"{container.Name} is held, although the request for that failed: {error.Message}");
        }

        return await InspectAsync(entry) ?? container;
    }

    /// <summary>A container that is not found has been removed only if the engine is still the one that had it.</summary>
    private async Task RequireSameEngineAsync(StoppedContainer held)
    {
        if (held.EngineIdentity is { } identity && identity != (await engine.DescribeAsync(CancellationToken.None)).Identity)
        {
            throw new BackupException(
                $"the engine at {engine.Address} is not the one on which it was held. Bring that one back and run `vbackup recover`, "
                + $"or to give up, delete {ContainerJournal.PathIn(stateDirectory)}.");
        }
    }

    /// <summary>Entries of other engines stay as they are, for a recovery to see to.</summary>
    private void WriteJournal(IEnumerable<StoppedContainer> own) => ContainerJournal.Write(
        stateDirectory, [.. ContainerJournal.EntriesIn(stateDirectory).Where(held => held.Engine != engine.Address), .. own]);

    private async Task<Container?> BringBackAsync(StoppedContainer held)
    {
        for (var attempt = 1; ; attempt++)
        {
            try
            {
                var container = await SettledAsync(held);
                if (container is null or { State: ContainerState.Running })
                {
                    return container;
                }

                await ApplyAsync(container, container.State == ContainerState.Paused ? ContainerAction.Unpause : ContainerAction.Start);
                return await InspectAsync(held);
            }
            catch (BackupException) when (attempt < StartAttempts)
            {
                await Task.Delay(Pause * attempt, clock);
            }
        }
    }

    /// <summary>
    /// After a kill or a time-out, our stop may still be under way. A start sent now would do nothing, and the container go down after it.
    /// </summary>
    private async Task<Container?> SettledAsync(StoppedContainer held)
    {
        var (container, waitingSince) = (await InspectAsync(held), clock.GetTimestamp());
        while (container is { State: ContainerState.Running } && container.StartedAt == held.StartedAt
            && clock.GetUtcNow() < held.StoppedBy && clock.GetElapsedTime(waitingSince) < container.GracePeriod + TimeToKill)
        {
            await Task.Delay(Pause, clock);
            container = await InspectAsync(held);
        }

        return container;
    }

    private Task<Container?> InspectAsync(StoppedContainer held) => engine.FindContainerAsync(held.Id, CancellationToken.None);

    private Task ApplyAsync(Container container, ContainerAction action)
    {
        var activity = $"{Words.Of(action)} {container.Name}";
        step.Log.Debug("docker {Activity:l}", activity);
        step.Progress(activity);
        return engine.ApplyAsync(container, action);
    }
}
