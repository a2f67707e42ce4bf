using VBackup.Core;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;
using VBackup.Core.Tools;

namespace VBackup.Modules.VolumeOperations.Running;

/// <summary>Runs a volume operation as a step, with an undo log and a guardian of its own.</summary>
/// <param name="rescue">The command that the guardian runs if this process is killed. Null for no guardian.</param>
internal sealed class VolumeOperationRunner(StepRunner steps, ToolCall? rescue)
{
    /// <summary>
    /// The hidden flag with which the guardian calls <c>vbackup recover</c>. A guardian of 3.0.0 may pass it too.
    /// </summary>
    public const string RecoveryFlag = "--only-errands";

    /// <param name="source">Makes the contexts for the engine whose volumes are read.</param>
    /// <param name="target">Makes the contexts for the engine whose volumes are filled.</param>
    public async Task<StepResult> RunAsync(
        VolumeOperationPlan plan,
        StepContextFactory source,
        StepContextFactory target,
        string? helperImage,
        CancellationToken cancel)
    {
        var locks = new List<IDisposable>();
        try
        {
            using var guardian = rescue is null ? null : new Guardian(rescue);
            var title = $"the {Words.Of(plan.Id.Kind)} of {plan.Id.Job}";
            var undoLog = Begin(
                plan, new RunningOperation(title, OrphanedTools.Mark, target.Engine.Address, helperImage), locks);
            var operation = new VolumeOperation(
                new EngineContext(source.Engine, source.Create(plan.Id), undoLog, isSource: true),
                new EngineContext(
                    target.Engine, target.Create(plan.Id, changesVolumes: true), undoLog, isSource: false));
            var result = await steps.ExecuteAsync(
                plan.Id,
                steps.Announce(plan.Id),
                operation.Target.Step,
                undoLog,
                (_, _, _) => WorkAsync(plan, operation, cancel),
                afterwards: () => VolumeOperationLogs.RemoveIfDone(undoLog),
                cancel);
            return steps.Publish(result);
        }
        finally
        {
            locks.ForEach(held => held.Dispose());
        }
    }

    /// <param name="locks">Receives the locks that the operation holds until it ends.</param>
    private static UndoLog Begin(VolumeOperationPlan plan, RunningOperation operation, List<IDisposable> locks)
    {
        try
        {
            foreach (var (key, name) in plan.Claims)
            {
                var fillLock = RunLock.TryAcquire(Path.Join(CopyRecord.Folder, $"{key}.lock"))
                    ?? throw new LockedException($"another vbackup is filling {name}. Wait for it to end.");
                locks.Add(fillLock);
            }

            var (undoLog, aliveLock) = VolumeOperationLogs.Create(operation);
            locks.Add(aliveLock);
            return undoLog;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            var cause = error.Message.TrimEnd('.');
            throw new BackupException(
                $"cannot keep an undo log in {Paths.UserStateFolder}: {cause}. Point XDG_STATE_HOME elsewhere.", error);
        }
    }

    private static async Task<StepSummary> WorkAsync(
        VolumeOperationPlan plan, VolumeOperation operation, CancellationToken cancel)
    {
        try
        {
            return await plan.Work(operation, cancel);
        }
        finally
        {
            // The source is finished before the replay turns to the target,
            // which may take long to answer after a lost link.
            var source = operation.Source;
            await source.Stopper.StartAgainAsync();
            await operation.Target.Step.FollowUpAsync(
                "clean up", () => ((IAsyncDisposable)source.Step).DisposeAsync().AsTask());
            operation.Target.Step.Adopt(source.Step);
        }
    }
}
