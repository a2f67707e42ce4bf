using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.JobSteps;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Engine.Undoing;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Due;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Reporting;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Running;

/// <summary>Runs a step of a job that is due, with its hooks, on its device.</summary>
internal sealed class JobStepRunner(
    Settings settings, StepRunner steps, StepFactory newStep, IContainerEngine engine, SourceFinder sources,
    SecretResolver secrets)
{
    public Task<StepResult> RunAsync(
        Job job, JobPart part, Decision decision, RunRequest request, StepOptions options, CancellationToken cancel)
    {
        var id = new StepId(job.Name, part.Kind, part.Name);
        return steps.RunAsync(id, WorkOnDeviceAsync, options with { Frames = decision.Frames }, cancel);

        Task<StepSummary> WorkOnDeviceAsync(StepContext step, UndoLog undoLog, CancellationToken stepCancel) =>
            decision.Device.UseAsync(token => WorkAsync(step, undoLog, token), stepCancel);

        async Task<StepSummary> WorkAsync(StepContext step, UndoLog undoLog, CancellationToken token)
        {
            step.Log.Debug("{Job:l}: {Reason:l}", job.Name, decision.Reason);
            foreach (var warning in decision.Warnings)
            {
                step.Warn(warning);
            }

            HalfSwappedData.RequireNoneIn(undoLog);
            await RunBeforeHooksAsync(id, part.Setup, step, undoLog, token);

            // These two come after the hooks, which may mount the disk that holds a key, the store or the destination.
            await sources.RequireNotHalfSwappedAsync(FoldersWrittenBy(job, part), token);
            await secrets.ResolveAsync(part.Secrets, token);
            await RequireNoRestoreOfMirrorAsync(job, part, step, token);

            var summary = await newStep(job, part, decision.Frames, request).RunAsync(step, undoLog, token);
            await ResetChecksAsync(part, step, token);
            return decision.Device.News is { } news ? summary with { Message = $"{news}, {summary.Message}" } : summary;
        }
    }

    private static string?[] FoldersWrittenBy(Job job, JobPart part) =>
        [job.Backup is null ? null : job.Store.Directory, (part as SyncPart)?.Route.LocalDirectory];

    /// <summary>A direct mirror has only one state, and whoever restores it probably has a broken source.</summary>
    private static async Task RequireNoRestoreOfMirrorAsync(
        Job job, JobPart part, StepContext step, CancellationToken cancel)
    {
        if (job.Backup is null && part is SyncPart { IsMirror: true, Route.Pulls: false }
            && await step.IsAwaitedByRestoreAsync(cancel))
        {
            throw new BackupException(
                "nothing was sent, because a restore of this job is waiting, and the sync would overwrite its copy.");
        }
    }

    private static async Task ResetChecksAsync(JobPart part, StepContext step, CancellationToken cancel)
    {
        foreach (var check in part.Checks)
        {
            if (check.Abilities.Resetting is { } counter)
            {
                await step.FollowUpAsync($"reset the {check.Type} check", () => counter.ResetAsync(cancel));
            }
        }
    }

    private async Task RunBeforeHooksAsync(
        StepId id, Setup setup, StepContext step, UndoLog undoLog, CancellationToken cancel)
    {
        if (setup.HasHooks)
        {
            var afterHooks = new AfterHooks(
                id.FileLabel, settings.BaseDirectory, engine.Address, HookRunner.AfterHooksOf(setup));
            await new HookRunner(engine, undoLog, afterHooks, step).RunBeforeHooksAsync(setup, cancel);
        }
    }
}
