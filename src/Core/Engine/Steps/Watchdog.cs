using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;

namespace VBackup.Core.Engine.Steps;

/// <summary>
/// Fails work that makes no progress for <c>stall_timeout</c>. It first cancels the work. A thread that waits for a
/// frozen disk cannot be ended, so work that does not react is then abandoned.
/// </summary>
internal sealed class Watchdog(Settings settings, AbandonedWork abandoned)
{
    // How long the clean-up after a failure or a cancellation may go without progress.
    private const int SecondsToEnd = 10;

    // Checks are counted, rather than time, so that a suspended machine or process does not look stalled.
    private static readonly TimeSpan CheckInterval = TimeSpan.FromSeconds(1);

    /// <inheritdoc cref="RunInSaveDirAsync{T}"/>
    public Task RunInSaveDirAsync(Action work, CancellationToken cancel) => RunInSaveDirAsync(
        _ =>
        {
            work();
            return Task.FromResult(true);
        },
        cancel);

    /// <summary>Runs short work on the state or the locks in <c>save_dir</c>.</summary>
    public Task<T> RunInSaveDirAsync<T>(Func<CancellationToken, Task<T>> work, CancellationToken cancel) => RunAsync(
        token =>
        {
            Liveness.NoteProgress($"waiting for {settings.SaveDirectory}");
            return work(token);
        },
        new Liveness(),
        cancel);

    /// <exception cref="StallException">The work made no progress, whether or not it has ended since.</exception>
    public async Task<T> RunAsync<T>(Func<CancellationToken, Task<T>> work, Liveness liveness, CancellationToken cancel)
    {
        var abort = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        var working = Task.Run(EnterAndWorkAsync, CancellationToken.None);
        var hasStalled = await StallsAsync(
            working, liveness, settings.StallTimeout.TotalSeconds,
            isOver: () => cancel.IsCancellationRequested || liveness.Failure is not null);
        if (hasStalled)
        {
            liveness.Failure = new BackupException(DescribeStall(liveness.Activity));

            // This is not awaited, because the callbacks of a cancellation belong to the work, and may block like it.
            _ = abort.CancelAsync();
        }

        if (await StallsAsync(working, liveness, SecondsToEnd, isOver: () => false))
        {
            _ = abort.CancelAsync();
            throw Abandon(working, liveness);
        }

        try
        {
            return await working;
        }
        catch (Exception error) when (hasStalled)
        {
            throw new StallException(liveness.Failure!.Message, error);
        }
        finally
        {
            // Abandoned work still needs its token, so the source is disposed only here.
            abort.Dispose();
        }

        async Task<T> EnterAndWorkAsync()
        {
            liveness.Enter();
            return await work(abort.Token);
        }
    }

    /// <returns>
    /// True after so many seconds without progress. False once the work has ended, or the wait is over.
    /// </returns>
    private static async Task<bool> StallsAsync(Task working, Liveness liveness, double seconds, Func<bool> isOver)
    {
        var silentChecks = 0;
        while (!await working.EndsWithinAsync(CheckInterval) && !isOver())
        {
            if (liveness.CheckProgress())
            {
                silentChecks = 0;
            }
            else if (!liveness.ExpectsSilence && ++silentChecks >= seconds)
            {
                return true;
            }
        }

        return false;
    }

    private StallException Abandon<T>(Task<T> working, Liveness liveness)
    {
        // A lock that the work gets after all has nobody left to give it back.
        var ended = working.ContinueWith(
            late => (late.IsCompletedSuccessfully ? late.Result as IDisposable : null)?.Dispose(),
            TaskScheduler.Default);
        abandoned.Add(ended);
        var cause = liveness.Failure?.Message.TrimEnd('.') ?? "interrupted";
        return new StallException($"{cause}. The work is still blocked, and ends once its disk or server answers")
        {
            BlockedWork = ended,
            IsCancellation = liveness.Failure is null,
        };
    }

    private string DescribeStall(string? activity) =>
        $"no progress for {Words.Duration(settings.StallTimeout)}"
        + (activity is null ? "" : $" (last activity: {activity})")
        + ". Look for a disk or a server that hangs, or raise stall_timeout";
}

/// <summary>The watchdog has given up on some work.</summary>
internal sealed class StallException(string message, Exception? cause = null) : BackupException(message, cause)
{
    /// <summary>Ends when the abandoned work does. Null if the work has ended already.</summary>
    public Task? BlockedWork { get; init; }

    /// <summary>Whether the work was cancelled, rather than failed, before it was abandoned.</summary>
    public bool IsCancellation { get; init; }
}
