using Serilog;
using VBackup.Core;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Reporting.Notifying;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;
using VBackup.Service.Requests;

namespace VBackup.Service.Running;

/// <summary>
/// Keeps trying to undo what steps have left: after a command was killed together with its guardian, and after a step
/// could not start its containers again.
/// </summary>
internal sealed class RecoveryLoop(
    Settings settings, Func<IRunScope> newScope, Maintenance maintenance, Notifications notifications, ILogger log,
    TimeProvider clock)
{
    private static readonly TimeSpan CheckInterval = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan FirstPause = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(15);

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
                foreach (var job in await Task.Run(() => FindLeftJobsAsync(stop), stop).WaitAsync(stop))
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

    /// <summary>The jobs that have entries in their undo logs, and no running step. None during maintenance.</summary>
    private async Task<List<string>> FindLeftJobsAsync(CancellationToken stop)
    {
        if (maintenance.IsOn)
        {
            return [];
        }

        try
        {
            var jobs = _undoLogs.WithEntries().ConvertAll(undoLog => Path.GetFileName(undoLog.Owner));
            var holders = jobs.Count > 0 ? await new LockTable(settings).HoldersAsync(stop) : [];
            return jobs.FindAll(job => !holders.Exists(holder => holder.Has(ClaimKind.Job, job)));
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
        while ((await FindLeftJobsAsync(stop)).Contains(job))
        {
            await TryAsync(job, isFirstTry: pause == FirstPause, stop);
            if (!_undoLogs.Of(job).HasEntries())
            {
                return;
            }

            log.Warning("{Job:l} is not recovered yet. The next try is in {Pause:l}", job, Words.Duration(pause));
            await Task.Delay(pause, clock, stop);
            pause = pause * 2 < LongestPause ? pause * 2 : LongestPause;
        }
    }

    private async Task TryAsync(string job, bool isFirstTry, CancellationToken stop)
    {
        try
        {
            await using var scope = newScope();
            await AwaitEngineAsync(scope, job, stop);
            await notifications.AroundAsync(
                new RunRequest(Operation.Run), scope.Events, () => scope.RecoverIfKilledAsync([job], stop), stop,
                onlyKills: !isFirstTry);
        }
        catch (Exception error) when (!stop.IsCancellationRequested)
        {
            log.Error("{Job:l}: {Problem:l}", job, BackupException.Explain(error));
        }
    }

    /// <summary>
    /// Waits while Docker is away, so that the containers start as soon as it is back. A killed step does not wait, as
    /// it has tools to end and hooks to run too.
    /// </summary>
    private async Task AwaitEngineAsync(IRunScope scope, string job, CancellationToken stop)
    {
        var undoLog = _undoLogs.Of(job);
        for (var isFirstCheck = true; ; isFirstCheck = false)
        {
            if (undoLog.Read<RunningStep>().Count > 0
                || undoLog.Read<StoppedContainers>() is not [var stopped, ..]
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
}
