using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Undoing;

/// <summary>
/// Follows the open entries of an undo log, in the order that keeps data safe and downtime short.
/// It runs when a step finishes, when it fails, and in a recovery.
/// It never throws: what cannot be undone fails the step, and stays in the log for a recovery.
/// </summary>
internal sealed class UndoReplay(Settings settings, EnginePool engines, SourceCopyRemover copyRemover)
{
    public async Task<UndoReport> ReplayAsync(UndoLog log, StepContext step)
    {
        var report = new UndoReport();
        await UndoChangesAsync(log, step, report);
        await RunAfterHooksAsync(log, step, report);
        return report;
    }

    /// <summary>
    /// For a step that is blocked: starts its containers and runs its after hooks, and touches none of its files.
    /// </summary>
    /// <returns>False if the step is replacing data. Its containers then have to wait until that is whole.</returns>
    public async Task<bool> BringBackServicesAsync(UndoLog log, StepContext step)
    {
        if (log.Open<UndoEntry>().Exists(entry => entry is DataSwap or DatabaseLoad))
        {
            if (log.Open<StoppedContainers>().Count > 0)
            {
                step.Fail("the containers stay stopped until then, because their data is being replaced");
            }

            return false;
        }

        var report = new UndoReport();
        await StartContainersAsync(log, step, report, areOnSource: false);
        await RunAfterHooksAsync(log, step, report);
        return true;
    }

    /// <summary>The first half of a replay, which is everything but the after hooks.</summary>
    public async Task UndoChangesAsync(UndoLog log, StepContext step, UndoReport report)
    {
        await UndoEachAsync<PendingCutover>(
            log, step,
            cutover => $"see to {Words.List(cutover.Containers)} on the target, which may now run on both engines",
            async cutover => report.Actions.AddRange(await CutoverRecovery.SettleAsync(cutover, engines, log, step)));
        await StartContainersAsync(log, step, report, areOnSource: true);
        if (!await TryRollBackAsync(log, step, report))
        {
            step.Fail(
                "the data is half swapped, so containers stay stopped. Mend the cause, then run `vbackup recover`");
            log.Open<UndoEntry>().ForEach(log.Defer);
            return;
        }

        await StartContainersAsync(log, step, report, areOnSource: false);
        await RemoveCopiesAsync(log, step, report);
        await UndoEachAsync<DatabaseLoad>(
            log, step, _ => "hold the job's backups", load => Task.Run(() => ReportLoad(load, log, step)));
        await RemoveTemporaryFilesAsync(log, step, report);
        await UndoEachAsync<NewTargets>(
            log, step, _ => "remove the new, empty folders and volumes",
            async targets => report.Actions.AddRange(await UnusedTargets.RemoveAsync(targets, engines, log, step)));
        await ContainerStarter.WarnOfExitedAsync(step);
    }

    /// <summary>
    /// The second half of a replay. The hooks come last, as they may unmount a disk or start a service.
    /// </summary>
    public async Task RunAfterHooksAsync(UndoLog log, StepContext step, UndoReport report)
    {
        var succeeded = 0;
        foreach (var hooks in log.Take<AfterHooks>())
        {
            var runner = new HookRunner(engines.At(hooks.Engine), log, hooks, step)
            {
                StateDirectory = settings.StateDirectory,
            };
            await TryAsync(step, "run the after hooks", async () => succeeded += await runner.RunAfterHooksAsync());
            log.Defer(hooks);
        }

        if (succeeded > 0)
        {
            report.Actions.Add($"ran {Words.Count(succeeded, "after hook")}");
        }
    }

    /// <summary>
    /// Removes the step's stages and snapshots. A capture also calls this, when it falls back on reading directly.
    /// </summary>
    public Task RemoveCopiesAsync(UndoLog log, StepContext step, UndoReport report) => UndoEachAsync<SourceCopies>(
        log, step, _ => "remove the stage or snapshot", async copies =>
        {
            step.Progress("cleaning up");
            await copyRemover.RemoveAsync(copies.Folders, copies.Snapshots, step);
            report.Actions.Add("removed a stage or snapshot");
        });

    /// <summary>
    /// Undoes the open entries of one type. An entry is removed if that works, and else left for a recovery.
    /// </summary>
    /// <param name="describe">Words the work for a message that starts with "could not".</param>
    private static async Task UndoEachAsync<T>(
        UndoLog log, StepContext step, Func<T, string> describe, Func<T, Task> undo)
        where T : UndoEntry
    {
        foreach (var entry in log.Open<T>())
        {
            // A leftover harms no data, and has failed its own step already.
            // If it failed each recovery too, every later command would fail until someone removed it.
            var isLeftover = entry is DataSwap or SourceCopies or GeneratedSources or PartialFile or NewTargets;
            Action<string> report = isLeftover && log.IsAbandoned ? step.Warn : step.Fail;
            await TryAsync(report, describe(entry), async () =>
            {
                await undo(entry);
                log.Remove(entry);
            });
            log.Defer(entry);
        }
    }

    private static Task TryAsync(StepContext step, string action, Func<Task> work) => TryAsync(step.Fail, action, work);

    /// <summary>Nothing in a replay can be cancelled, so even a time-out must not end it.</summary>
    private static async Task TryAsync(Action<string> report, string action, Func<Task> work)
    {
        try
        {
            await work();
        }
        catch (Exception error)
        {
            report($"could not {action}: {error.Message}");
        }
    }

    private static void ReportLoad(DatabaseLoad load, UndoLog log, StepContext step)
    {
        step.Fail(log.IsAbandoned ? $"a restore was cut off. {load.DescribeDamage()}" : load.DescribeDamage());
        load.DistrustJob(log.Owner);
    }

    private static async Task RemoveTemporaryFilesAsync(UndoLog log, StepContext step, UndoReport report)
    {
        await UndoEachAsync<GeneratedSources>(
            log, step, _ => "remove the dumps", _ => DeleteAsync(GeneratedSources.FolderIn(log.Owner)));
        await UndoEachAsync<PartialFile>(log, step, _ => "remove the unfinished file", file => DeleteAsync(file.Path));
        await UndoEachAsync<DataSwap>(log, step, _ => "remove the extracted files", _ => Task.Run(() =>
        {
            var keptFolders = new Swap(log, step.Files).CleanUp();
            report.KeptFolders.AddRange(keptFolders);
        }));

        // These folders lie on other disks, which an after hook may unmount.
        await TryAsync(step, "remove the temporary files", () => Task.Run(step.Workspace.DeleteOutside));

        static Task DeleteAsync(string path) => Task.Run(() => FileTree.Delete(path));
    }

    /// <returns>False if the live data is still half swapped.</returns>
    private async Task<bool> TryRollBackAsync(UndoLog log, StepContext step, UndoReport report)
    {
        var swap = new Swap(log, step.Files);
        if (swap.IsHalfDone)
        {
            await TryAsync(step, "put back the data", async () =>
            {
                await StopAgainAsync(log, step);
                swap.RollBack();
                report.Actions.Add("put back the data of an interrupted restore");
            });
        }

        return !swap.IsHalfDone;
    }

    /// <summary>After a power cut, Docker may have started the containers on the half-swapped data.</summary>
    private async Task StopAgainAsync(UndoLog log, StepContext step)
    {
        foreach (var entry in log.Open<StoppedContainers>().Where(entry => log.IsAbandoned && !entry.AreOnSource))
        {
            var engine = await EngineOfAsync(entry, log, step);
            await new ContainerStarter(engine, log, step).StopAgainAsync(entry);
        }
    }

    private async Task StartContainersAsync(UndoLog log, StepContext step, UndoReport report, bool areOnSource)
    {
        foreach (var entry in log.Open<StoppedContainers>().Where(entry => entry.AreOnSource == areOnSource))
        {
            var names = Words.List(entry.Containers.Select(container => container.Name));
            await TryAsync(step, $"start {names} again", async () =>
            {
                var engine = await EngineOfAsync(entry, log, step);
                if (await new ContainerStarter(engine, log, step).StartAsync(entry) is [_, ..] running)
                {
                    report.Actions.Add($"{Words.List(running)} running again");
                }
            });
            log.Defer(entry);
        }
    }

    /// <summary>
    /// The engine on which containers were stopped. By the time of a recovery, it may be configured under another
    /// address.
    /// </summary>
    private async Task<IContainerEngine> EngineOfAsync(StoppedContainers entry, UndoLog log, StepContext step)
    {
        var recorded = engines.At(entry.Engine);
        if (!log.IsAbandoned)
        {
            return recorded;
        }

        var configured = engines.At(settings.DockerHost);
        var isOfJob = log.Open<RunningOperation>().Count == 0;
        var mayHaveMoved = isOfJob && !settings.NoDocker && entry.EngineIdentity is not null && configured != recorded;
        if (mayHaveMoved && await IdentityOfAsync(configured, step) == entry.EngineIdentity)
        {
            return configured;
        }

        // If the engine's machine is off, this costs one time-out, rather than several for each container.
        await recorded.DescribeAsync(CancellationToken.None);
        return recorded;
    }

    private static async Task<string?> IdentityOfAsync(IContainerEngine engine, StepContext step)
    {
        try
        {
            return (await engine.DescribeAsync(CancellationToken.None)).Identity;
        }
        catch (BackupException error)
        {
            step.Log.Debug(
                "the configured engine does not answer, so the recorded one is used: {Problem:l}", error.Message);
            return null;
        }
    }
}
