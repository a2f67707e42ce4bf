using Serilog;
using VBackup.Core;
using VBackup.Core.Engine.Locking;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Reporting.Notifying;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Service.Running;

/// <summary>
/// Keeps trying to undo what steps have left: after a command was killed together with its guardian, and after a step
/// could not start its containers again.
/// </summary>
internal sealed class RecoveryLoop(
    Settings settings, Func<IRunScope> newScope, Notifications notifications, ILogger log, TimeProvider clock)
{
    private static readonly TimeSpan CheckInterval = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan FirstPause = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan LongestPause = TimeSpan.FromHours(1);

    private readonly JobUndoLogs _undoLogs = new(settings);
    private readonly Dictionary<string, Task> _recoveringByJob = [];

    public async Task RunAsync(CancellationToken stop)
    {
        try
        {
            while (true)
            {
                await Task.Delay(CheckInterval, clock, stop);

                // A disk that hangs must not keep the service from stopping.
                foreach (var (job, _) in await Task.Run(() => FindLeftJobsAsync(stop), stop).WaitAsync(stop))
                {
                    if (_recoveringByJob.GetValueOrDefault(job) is null or { IsCompleted: true })
                    {
                        _recoveringByJob[job] = Task.Run(() => KeepTryingAsync(job, stop), CancellationToken.None);
                    }
                }
            }
        }
        finally
        {
            await Task.WhenAll(_recoveringByJob.Values).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    /// <summary>
    /// The jobs that have entries in their undo logs and no running step, or containers to start beside that step.
    /// </summary>
    private async Task<List<LeftJob>> FindLeftJobsAsync(CancellationToken stop)
    {
        try
        {
            var undoLogs = _undoLogs.WithEntries();
            var holders = undoLogs.Count > 0 ? await new LockTable(settings).HoldersAsync(stop) : [];
            return
            [
                .. from undoLog in undoLogs
                   let job = Path.GetFileName(undoLog.Owner)
                   let running = holders.FindAll(holder => holder.Has(ClaimKind.Job, job))
                   where running.TrueForAll(holder => LeftContainers.CanStartBeside(holder, undoLog))
                   select new LeftJob(job, WasKilled: running.Count == 0 && undoLog.Read<RunningStep>().Count > 0),
            ];
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            log.Debug("cannot look for interrupted steps: {Problem:l}", error.Message);
            return [];
        }
    }

    /// <summary>The pauses double, so that a container that cannot run is not started every few seconds.</summary>
    private async Task KeepTryingAsync(string job, CancellationToken stop)
    {
        var pause = FirstPause;
        while (await FindAsync(job, stop) is { } left)
        {
            await TryAsync(left, isFirstTry: pause == FirstPause, stop);
            if (await FindAsync(job, stop) is null)
            {
                return;
            }

            log.Warning("{Job:l} is not recovered yet. The next try is in {Pause:l}", job, Words.Duration(pause));
            await Task.Delay(pause, clock, stop);
            pause = pause * 2 < LongestPause ? pause * 2 : LongestPause;
        }
    }

    private async Task<LeftJob?> FindAsync(string job, CancellationToken stop) =>
        (await FindLeftJobsAsync(stop)).Find(left => left.Name == job);

    /// <remarks>A killed step does not wait for Docker, as it has tools to end and hooks to run too.</remarks>
    private async Task TryAsync(LeftJob left, bool isFirstTry, CancellationToken stop)
    {
        var job = left.Name;
        try
        {
            await using var scope = newScope();
            if (!left.WasKilled)
            {
                await AwaitEngineAsync(scope, job, stop);
            }

            await notifications.AroundAsync(
                new RunRequest(Operation.Run), scope.Events, () => scope.RecoverIfKilledAsync([job], stop), stop,
                onlyKills: !isFirstTry);
        }
        catch (Exception error) when (!stop.IsCancellationRequested)
        {
            log.Error("{Job:l}: {Problem:l}", job, BackupException.Explain(error));
        }
    }

    /// <summary>Waits while Docker is away, so that the containers start as soon as it is back.</summary>
    private async Task AwaitEngineAsync(IRunScope scope, string job, CancellationToken stop)
    {
        var undoLog = _undoLogs.Of(job);
        for (var isFirstCheck = true; ; isFirstCheck = false)
        {
            if (undoLog.Read<StoppedContainers>() is not [var stopped, ..]
                || await scope.EngineAnswersAsync(stopped.Engine, stop))
            {
                return;
            }

            if (isFirstCheck)
            {
                log.Warning(
                    "{Job:l}: Docker does not answer. It is asked every {Interval:l}, to start {Containers:l} again",
                    job, Words.Duration(CheckInterval), Words.List(stopped.Containers.Select(one => one.Name)));
            }

            await Task.Delay(CheckInterval, clock, stop);
        }
    }

    private sealed record LeftJob(string Name, bool WasKilled);
}
