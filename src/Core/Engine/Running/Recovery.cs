using Serilog;
using Serilog.Events;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Running;

/// <summary>
/// Replays the undo logs that killed processes have left.
/// It needs no job file, so a broken or deleted one is no obstacle.
/// </summary>
internal sealed class Recovery(
    Settings settings, JobUndoLogs jobLogs, UndoReplay replay, StepRunner steps, StepContextFactory contexts,
    EventBus events, TimeProvider clock, ILogger log)
{
    /// <summary>
    /// Recovers the jobs in <c>save_dir</c>. Only the holder of the run lock may call this. It cannot be cancelled.
    /// </summary>
    public async Task RecoverJobsAsync()
    {
        var undoLogs = jobLogs.WithEntries();
        var killedSteps = undoLogs.SelectMany(undoLog => undoLog.Read<RunningStep>()).ToList();
        killedSteps.AddRange(Release3Journals.ReadSteps(settings));
        await EndToolsAsync(killedSteps.Select(step => step.ToolMark));

        // Jobs with stopped containers come first, because another job's stage may take long to remove.
        // The hooks wait until all jobs are undone,
        // because a hook may take long, or unmount a disk that another job has to clean.
        var allUndone = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var recoveries = new List<Task>();
        var mostUrgentFirst = undoLogs
            .Where(undoLog => undoLog.HasChanges())
            .OrderByDescending(undoLog => undoLog.MayHaveStoppedContainers());
        foreach (var undoLog in mostUrgentFirst)
        {
            var turnForHooks = Task.WhenAll([allUndone.Task, .. recoveries]);
            recoveries.Add(await UndoUpToHooksAsync(Path.GetFileName(undoLog.Owner), turnForHooks));
        }

        try
        {
            Scratch.ClearLeftovers(settings.TemporaryDirectory, settings.SaveDirectory, log);
            Scratch.ClearLeftovers(settings.StateDirectory, settings.SaveDirectory, log);
        }
        finally
        {
            allUndone.SetResult();
            await Task.WhenAll(recoveries);
        }

        foreach (var undoLog in undoLogs)
        {
            undoLog.Clear<RunningStep>();
        }

        Release3Journals.DeleteSteps(settings);
        foreach (var killed in killedSteps)
        {
            ReportKilled(killed);
        }
    }

    /// <summary>
    /// Recovers this user's volume operations. Their results are not published, because they belong to no job.
    /// </summary>
    public async Task<List<StepResult>> RecoverVolumeOperationsAsync(CancellationToken cancel)
    {
        var results = new List<StepResult>();
        foreach (var undoLog in VolumeOperationLogs.All())
        {
            var id = new StepId("a volume command", StepKind.Recover);
            try
            {
                using var claim = await VolumeOperationLogs.TryClaimAsync(undoLog, cancel);
                if (claim is not null)
                {
                    results.Add(await RecoverVolumeOperationAsync(id, undoLog));
                }
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException or NewerFormatException)
            {
                results.Add(WithAdvice(id.Ends(Outcome.Failed, error.Message, clock.GetUtcNow()), undoLog));
            }
        }

        return results;
    }

    /// <summary>
    /// Recovers the volume operations. It only logs the results, so that a failure does not stop the command.
    /// </summary>
    public async Task RecoverVolumeOperationsAndLogAsync(CancellationToken cancel)
    {
        foreach (var result in await RecoverVolumeOperationsAsync(cancel))
        {
            var level = result.IsFailure ? LogEventLevel.Error : LogEventLevel.Warning;
            log.Write(
                level, "{Title:l} was interrupted: {Message:l}", result.Job,
                string.Join("; ", [result.Message, .. result.Warnings]));
        }
    }

    private static async Task EndToolsAsync(IEnumerable<string> marks)
    {
        foreach (var mark in marks.Except([OrphanedTools.Mark]))
        {
            await OrphanedTools.EndAsync(mark);
        }
    }

    private static StepResult WithAdvice(StepResult result, UndoLog undoLog) =>
        result.IsFailure && Path.Exists(undoLog.Owner)
            ? result with
            {
                Message = $"{result.Message} (`vbackup recover` tries again; to give up, delete {undoLog.Owner})",
            }
            : result;

    /// <param name="turnForHooks">Ends when the job's after hooks may run.</param>
    /// <returns>The job's recovery step, once it has ended or has only its hooks left to run.</returns>
    private async Task<Task> UndoUpToHooksAsync(string job, Task turnForHooks)
    {
        var awaitsTurn = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var recovering = steps.RunAsync(new StepId(job, StepKind.Recover), WorkAsync, CancellationToken.None);
        await Task.WhenAny(recovering, awaitsTurn.Task);
        return recovering;

        async Task<StepSummary> WorkAsync(StepContext step, UndoLog undoLog)
        {
            var report = new UndoReport();
            undoLog.OpenAbandoned(step.Warn);
            await replay.UndoChangesAsync(undoLog, step, report);
            HalfSwappedData.UpdateLink(undoLog, log);
            if (undoLog.Open<AfterHooks>().Count > 0)
            {
                awaitsTurn.SetResult();
                await turnForHooks;
                await replay.RunAfterHooksAsync(undoLog, step, report);
            }

            return new StepSummary($"{report}");
        }
    }

    private async Task<StepResult> RecoverVolumeOperationAsync(StepId id, UndoLog undoLog)
    {
        var warnings = new List<string>();
        undoLog.OpenAbandoned(warnings.Add);
        var operation = undoLog.Open<RunningOperation>().SingleOrDefault();
        await EndToolsAsync(operation is null ? [] : [operation.ToolMark]);

        id = id with { Job = operation?.Title ?? id.Job };
        var step = contexts.ForVolumesOf(operation?.Engine, operation?.HelperImage).Create(id);
        warnings.ForEach(step.Warn);
        var result = await steps.ExecuteAsync(
            id, clock.GetUtcNow(), step, undoLog,
            async (_, _) => new StepSummary($"{await replay.ReplayAsync(undoLog, step)}"),
            afterwards: () => VolumeOperationLogs.RemoveIfDone(undoLog), CancellationToken.None);
        return WithAdvice(result, undoLog);
    }

    private void ReportKilled(RunningStep killed)
    {
        var label = StepId.Label(killed.Step, killed.Name);
        log.Warning(
            "{Job:l} {Step:l} of {Time:l} was killed before it ended", killed.Job, label, Words.Time(killed.Started));
        events.Publish(new StepKilled(
            killed.Id.Ends(Outcome.Cancelled, "killed, or cut off by a power cut", killed.Started)));
    }
}
