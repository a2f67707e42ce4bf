using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Running;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Undo;
using VBackup.Core.Tools;
using VBackup.Modules.VolumeOperations.Copying;

namespace VBackup.Modules.VolumeOperations.Running;

/// <summary>
/// Work on volumes and containers that belongs to no job. Several may run at once, as in a pipe, so each has a folder of journals,
/// and a lock on it that tells a recovery whether it is alive.
/// </summary>
internal sealed class VolumeOperation
{
    private readonly string _folder;
    private ErrandJournal _journal;

    private VolumeOperation(string folder, ErrandJournal journal, EngineContext source, EngineContext target) =>
        (_folder, _journal, Source, Target) = (folder, journal, source, target);

    public EngineContext Source { get; }

    public EngineContext Target { get; }

    /// <param name="rescue">What a guardian runs if this process is killed.</param>
    public static async Task<StepResult> RunAsync(VolumeOperationPlan plan, Host source, Host target, ToolCall rescue, CancellationToken cancel)
    {
        var locks = new List<IDisposable>();
        var journal = new ErrandJournal(
            StateFile.Format, $"the {Words.Of(plan.Id.Kind)} of {plan.Id.Job}", OrphanedTools.Mark, source.Engine.Address, target.Engine.Address,
            target.Settings.HelperImage)
        {
            IsWithoutDocker = target.Settings.NoDocker,
        };
        try
        {
            using var guardian = new Guardian(rescue);
            var folder = Begin(plan, journal, locks);
            var operation = new VolumeOperation(
                folder,
                journal,
                new EngineContext(source, plan.Id, Path.Join(folder, ErrandJournal.SourceFolder), isTarget: false),
                new EngineContext(target, plan.Id, Path.Join(folder, ErrandJournal.TargetFolder), isTarget: true));
            return await new StepRunner(source).RunAsync(plan.Id, [], step => operation.WorkAsync(plan, step, cancel), cancel);
        }
        finally
        {
            locks.ForEach(held => held.Dispose());
        }
    }

    /// <summary>Before what it describes is done.</summary>
    public void Note(Func<ErrandJournal, ErrandJournal> change) => (_journal = change(_journal)).WriteTo(_folder);

    private static string Begin(VolumeOperationPlan plan, ErrandJournal journal, List<IDisposable> locks)
    {
        try
        {
            foreach (var (key, name) in plan.Claims)
            {
                locks.Add(RunLock.TryAcquire(Path.Join(CopyRecord.Folder, $"{key}.lock"))
                    ?? throw new LockedException($"another vbackup is filling {name}. Wait for it to end."));
            }

            var (folder, alive) = ErrandFolders.Create(journal);
            locks.Add(alive);
            return folder;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            var cause = error.Message.TrimEnd('.');
            throw new BackupException($"cannot keep a journal in {ErrandJournal.Home}: {cause}. Point XDG_STATE_HOME elsewhere.", error);
        }
    }

    private async Task<StepSummary> WorkAsync(VolumeOperationPlan plan, StepContext step, CancellationToken cancel)
    {
        try
        {
            return await plan.Work(this, cancel);
        }
        finally
        {
            // The source first: the target may take long to answer, if a lost link was the cause.
            await step.FollowUpAsync("clean up", () => Source.EndAsync(step));
            await step.FollowUpAsync("clean up", () => Target.EndAsync(step));
            await step.FollowUpAsync("clean up, which `vbackup recover` tries again", CloseAsync);
        }
    }

    private async Task CloseAsync()
    {
        if (_journal.NewVolumes is { } volumes && !Recovery.HasJournal(Target.Folder))
        {
            foreach (var volume in volumes)
            {
                await UnusedVolume.RemoveAsync(Target.Engine, volume);
            }

            Note(journal => journal with { NewVolumes = null });
        }

        ErrandFolders.Close(_folder, _journal);
    }
}
