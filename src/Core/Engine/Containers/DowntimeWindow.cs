using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;

namespace VBackup.Core.Engine.Containers;

/// <summary>
/// Runs one piece of work while a step's containers are stopped. The containers are started again as soon as
/// the work ends, when <c>max_downtime</c> is used up, or when something else has started one of them.
/// </summary>
/// <param name="findContainers">
/// Called only when the containers are to be stopped, because they may have changed meanwhile.
/// </param>
/// <param name="mustStayDown">Tells whether a container that starts meanwhile would spoil the work.</param>
internal sealed class DowntimeWindow(
    ContainerStopper stopper, Setup setup, Func<Task<IReadOnlyList<Container>>> findContainers,
    Func<Container, bool> mustStayDown, StepContext step)
{
    // A cancelled tool that does not end has been killed within this time.
    private static readonly TimeSpan TimeToEnd = TimeSpan.FromSeconds(4);

    // An engine remembers only a few hundred events, so they have to be read often.
    private static readonly TimeSpan WatchInterval = TimeSpan.FromSeconds(2);

    private Task _stopping = Task.CompletedTask;
    private IReadOnlyList<Container> _startedByOthers = [];
    private bool _areStopped;
    private bool _isWorkAbandoned;

    /// <summary>
    /// Waits for work to end. False if the work was cancelled, and has not ended a few seconds later.
    /// </summary>
    public static async Task<bool> EndsInTimeAsync(Task work, CancellationToken cancel)
    {
        await work.WaitAsync(cancel).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await work.WaitAsync(TimeToEnd, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return work.IsCompleted;
    }

    /// <param name="work">
    /// Calls its first argument to have the containers stopped.
    /// A further call throws if a container has been started since.
    /// </param>
    /// <exception cref="ContainerStartedException">
    /// The result of the work, if it had one, has been disposed.
    /// </exception>
    public async Task<T> RunAsync<T>(Func<Func<Task>, CancellationToken, Task<T>> work, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        using var abort = CancellationTokenSource.CreateLinkedTokenSource(limit.Token);
        await using var onOverdue = limit.Token.Register(NoteIfOverdue);
        var working = Task.Run(() => work(StopContainers, abort.Token), CancellationToken.None);
        var isAccepted = false;
        try
        {
            await SuperviseAsync(working, abort, limit.Token);
            var result = await working;
            if (_isWorkAbandoned || IsOverdue())
            {
                throw new OperationCanceledException(cancel);
            }

            await stopper.RequireNoneStartedAsync(cancel);
            isAccepted = true;
            return result;
        }
        catch (Exception error) when (IsOverdue())
        {
            throw Overdue(error);
        }
        finally
        {
            await stopper.StartAgainAsync();

            // Removing a snapshot takes time, for which the containers need not wait.
            if (!isAccepted && working.IsCompletedSuccessfully)
            {
                await DiscardAsync(await working);
            }
        }

        Task StopContainers()
        {
            _stopping = StopOrConfirmAsync(limit, abort.Token);
            return _stopping;
        }

        // The watchdog then reports the failure soon, also if the work is blocked and never ends.
        void NoteIfOverdue()
        {
            if (IsOverdue())
            {
                Liveness.NoteFailure(Overdue(cause: null));
            }
        }

        bool IsOverdue() => limit.IsCancellationRequested && !cancel.IsCancellationRequested;
    }

    private static async Task DiscardAsync(object? result)
    {
        if (result is IAsyncDisposable snapshot)
        {
            await snapshot.DisposeAsync();
        }
        else
        {
            (result as IDisposable)?.Dispose();
        }
    }

    /// <summary>Returns once the work has ended. It cancels the work if something else starts a container.</summary>
    private async Task SuperviseAsync(Task working, CancellationTokenSource abort, CancellationToken limit)
    {
        _startedByOthers = await WatchAsync(working, limit);
        if (_startedByOthers.Count > 0)
        {
            await abort.CancelAsync();
        }

        if (!await EndsInTimeAsync(working, abort.Token))
        {
            // The containers must not wait for zstd at a high level, or for a read from a disk that hangs.
            _isWorkAbandoned = true;
            await _stopping.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await stopper.StartAgainAsync();
        }

        await working.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (_startedByOthers.Count > 0)
        {
            throw new ContainerStartedException(_startedByOthers);
        }
    }

    /// <returns>
    /// The containers that something else has started. None if the work has ended, or the step was cancelled.
    /// </returns>
    private async Task<IReadOnlyList<Container>> WatchAsync(Task working, CancellationToken cancel)
    {
        while (true)
        {
            await working.WaitAsync(WatchInterval, cancel).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (working.IsCompleted || cancel.IsCancellationRequested)
            {
                return [];
            }

            try
            {
                if (_areStopped && _stopping.IsCompleted && await stopper.FindStartedAsync(cancel) is [_, ..] started)
                {
                    return started;
                }
            }
            catch (Exception error) when (error is BackupException or OperationCanceledException)
            {
                // Only the check at the end of the work has to succeed, as it covers the whole time.
                step.Log.Debug("could not check the stopped containers: {Problem:l}", error.Message);
            }
        }
    }

    private async Task StopOrConfirmAsync(CancellationTokenSource limit, CancellationToken abort)
    {
        if (_startedByOthers.Count > 0)
        {
            throw new ContainerStartedException(_startedByOthers);
        }

        if (_areStopped)
        {
            await stopper.RequireNoneStartedAsync(abort);
            return;
        }

        await stopper.BeginWatchAsync(mustStayDown, limit.Token);
        var containers = await findContainers();
        if (setup.MaxDowntime is { } allowed && !step.Downtime.IsRunning
            && containers.Any(ContainerStopper.CanBeStopped))
        {
            // A repeated attempt gets only the time that the earlier attempts have left.
            var left = allowed - (step.Downtime.Total ?? TimeSpan.Zero);
            limit.CancelAfter(left > TimeSpan.Zero ? left : TimeSpan.Zero);
        }

        await stopper.StopAsync(containers, setup.Mode, limit.Token);
        limit.Token.ThrowIfCancellationRequested();
        _areStopped = true;
    }

    private BackupException Overdue(Exception? cause) => new(
        $"the {Words.Duration(setup.MaxDowntime!.Value)} that max_downtime allows were not enough. "
        + "Raise it, or see with --dry-run what keeps the capture from being shorter.",
        cause)
    {
        IsFinal = true,
    };
}
