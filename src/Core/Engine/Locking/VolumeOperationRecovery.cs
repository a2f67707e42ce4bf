using Serilog;
using Serilog.Events;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.Jobs;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Locking;

/// <summary>Replays the undo logs that this user's killed volume operations have left.</summary>
internal sealed class VolumeOperationRecovery(
    UndoReplay replay, StepRunner steps, StepContextFactory contexts, TimeProvider clock, ILogger log)
{
    /// <summary>
    /// Recovers this user's volume operations. Their results are not published, because they belong to no job.
    /// </summary>
    public async Task<List<StepResult>> RecoverAsync(CancellationToken cancel)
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
                    results.Add(await ReplayAsync(id, undoLog));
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
    public async Task RecoverAndLogAsync(CancellationToken cancel)
    {
        foreach (var result in await RecoverAsync(cancel))
        {
            var level = result.IsFailure ? LogEventLevel.Error : LogEventLevel.Warning;
            log.Write(
                level, "{Title:l} was interrupted: {Message:l}", result.Job,
                string.Join("; ", [result.Message, .. result.Warnings]));
        }
    }

    private static StepResult WithAdvice(StepResult result, UndoLog undoLog) =>
        result.IsFailure && Path.Exists(undoLog.Owner)
            ? result with
            {
                Message = $"{result.Message} (`vbackup recover` tries again; to give up, delete {undoLog.Owner})",
            }
            : result;

    private async Task<StepResult> ReplayAsync(StepId id, UndoLog undoLog)
    {
        var warnings = new List<string>();
        undoLog.OpenAbandoned(warnings.Add);
        var operation = undoLog.Open<RunningOperation>().SingleOrDefault();
        if (operation is not null && operation.ToolMark != OrphanedTools.Mark)
        {
            await OrphanedTools.EndAsync(operation.ToolMark);
        }

        id = id with { Job = operation?.Title ?? id.Job };
        var step = contexts.ForVolumesOf(operation?.Engine, operation?.HelperImage).Create(id);
        warnings.ForEach(step.Warn);
        var result = await steps.ExecuteAsync(
            id, clock.GetUtcNow(), step, undoLog,
            async (_, _, _) => new StepSummary($"{await replay.ReplayAsync(undoLog, step)}"),
            afterwards: () => VolumeOperationLogs.RemoveIfDone(undoLog), CancellationToken.None);
        return WithAdvice(result, undoLog);
    }
}
