using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Reporting;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Running;

/// <summary>
/// Undoes what a killed process left half done. It works from the journals alone, so a broken or deleted job file is no obstacle.
/// </summary>
internal sealed class Recovery(Host host)
{
    public const string NothingLeft = "nothing else was left to undo";

    public static bool HasJournal(string stateDirectory) =>
        Swap.HasJournal(stateDirectory) || ContainerJournal.ExistsIn(stateDirectory) || CaptureJournal.ExistsIn(stateDirectory)
        || Path.Exists(LoadJournal.PathIn(stateDirectory)) || Path.Exists(BackupSources.MadeFolder(stateDirectory))
        || HookJournal.FilesIn(stateDirectory).Length > 0;

    /// <summary>Only the holder of the run lock may call this. It cannot be cancelled, as it is itself the clean-up.</summary>
    public async Task RunAsync()
    {
        var killed = StepJournal.ReadAll(host.Settings);
        foreach (var mark in killed.Select(step => step.ToolMark).Except([OrphanedTools.Mark]))
        {
            await OrphanedTools.EndAsync(mark);
        }

        // Containers first: another job's stage may take long to remove. The hooks of all jobs come last, one job after the other.
        var allUndone = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var steps = new List<Task>();
        foreach (var job in JobsWithJournals().OrderBy(job => !ContainerJournal.ExistsIn(host.Settings.StateDirectoryOf(job))))
        {
            steps.Add(await UndoUpToHooksAsync(job, turnForHooks: Task.WhenAll([allUndone.Task, .. steps])));
        }

        try
        {
            // Before the hooks, which may unmount the disk that holds such a folder.
            Scratch.ClearLeftovers(host.Settings.TemporaryDirectory, host.Settings.SaveDirectory, host.Log);
            Scratch.ClearLeftovers(host.Settings.StateDirectory, host.Settings.SaveDirectory, host.Log);
        }
        finally
        {
            allUndone.SetResult();
            await Task.WhenAll(steps);
        }

        StepJournal.EndAll(host.Settings);
        killed.ForEach(Record);
    }

    /// <summary>The jobs that a killed process left unfinished, or that the holder of the lock is at work on.</summary>
    public IReadOnlyList<string> JobsWithJournals()
    {
        var root = host.Settings.StateDirectory;
        var directories = Paths.IsReadableDirectory(root) ? Directory.GetDirectories(root) : [];
        return
        [
            .. directories.Where(HasJournal)
                .Select(directory => Path.GetFileName(directory))
                .Order(StringComparer.Ordinal),
        ];
    }

    /// <summary>A journal that nobody can follow must not keep the job from running.</summary>
    private static void SetDamagedJournalsAside(string stateDirectory, StepContext step)
    {
        var containers = ContainerJournal.PathIn(stateDirectory);
        Check(
            containers, () => ContainerJournal.Read(stateDirectory), "See that this job's containers run",
            repair: () => RedundantFile.TryRepair(containers, StateJson.Default.ContainerJournal));
        foreach (var hooks in HookJournal.FilesIn(stateDirectory))
        {
            Check(
                hooks, () => HookJournal.Read(hooks), "Run this job's after hooks yourself",
                repair: () => RedundantFile.TryRepair(hooks, StateJson.Default.HookJournal));
        }

        Check(CaptureJournal.PathIn(stateDirectory), () => CaptureJournal.Read(stateDirectory), "The next backup clears what it named");
        Check(LoadJournal.PathIn(stateDirectory), () => LoadJournal.Read(stateDirectory), "A dump may be half loaded, so restore it again");
        Check(
            Swap.JournalFile(stateDirectory), () => _ = new Swap(stateDirectory, step.Files),
            "A restore may have left the data half swapped, so run it again",
            () => StateStore.Distrust(stateDirectory, "the journal of a restore was damaged"));

        void Check(string file, Action read, string advice, Action? first = null, Func<bool>? repair = null)
        {
            try
            {
                read();
            }
            catch (InvalidDataException error)
            {
                first?.Invoke();
                StateFile.SetAside(file);
                var outcome = repair?.Invoke() == true ? "Its spare copy was used" : advice;
                step.Warn($"{error.Message} It was set aside as .damaged. {outcome}");
            }
        }
    }

    private void Record(StepJournal killed)
    {
        host.Log.Warning(
            "{Job:l} {Step:l} of {Time:l} was killed before it ended", killed.Job, StepId.Label(killed.Step, killed.Name),
            Words.Time(killed.Started));
        host.Events.Publish(new StepKilled(
            new StepId(killed.Job, killed.Step, killed.Name).Ends(Outcome.Cancelled, "killed, or cut off by a power cut", killed.Started)));
    }

    /// <summary>Undoes all that one folder of journals records, except for hooks.</summary>
    internal async Task<StepSummary> RecoverAsync(string stateDirectory, StepContext step)
    {
        var done = new List<string>();
        await UndoAsync(stateDirectory, done, step);
        return Summary(done);
    }

    private static StepSummary Summary(List<string> done) => new(done.Count > 0 ? string.Join("; ", done) : NothingLeft);

    /// <returns>The job's recovery step, once it has ended or has only its hooks left to run.</returns>
    private async Task<Task> UndoUpToHooksAsync(string job, Task turnForHooks)
    {
        var directory = host.Settings.StateDirectoryOf(job);
        var awaitsTurn = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var running = new StepRunner(host).RunAsync(new StepId(job, StepKind.Recover), [], WorkAsync, CancellationToken.None);
        await Task.WhenAny(running, awaitsTurn.Task);
        return running;

        async Task<StepSummary> WorkAsync(StepContext step)
        {
            var done = new List<string>();
            try
            {
                await UndoAsync(directory, done, step);
            }
            finally
            {
                InterruptedRestores.Announce(directory, host.Log);

                // A hook may start a service, which must not find half-swapped data.
                if (HookJournal.FilesIn(directory) is [_, ..] journals && Swap.HalfSwappedFolders(directory) is [])
                {
                    awaitsTurn.SetResult();
                    await turnForHooks;
                    await RunHooksAsync(journals, done, step);
                }
            }

            return Summary(done);
        }
    }

    private async Task RunHooksAsync(string[] journals, List<string> done, StepContext step)
    {
        var succeeded = 0;
        foreach (var journal in journals)
        {
            await step.FollowUpAsync("run the after hooks", async () => succeeded += await Hooks.RecoverAsync(host, journal, step));
        }

        if (succeeded > 0)
        {
            done.Add($"ran {Words.Count(succeeded, "after hook")}");
        }
    }

    /// <summary>Visits each engine that the container journal names, whichever one is configured now.</summary>
    private async Task ForEachEngineAsync(string stateDirectory, StepContext step, Func<ContainerStopper, Task> work)
    {
        foreach (var address in ContainerJournal.EntriesIn(stateDirectory).Select(held => held.Engine).Distinct())
        {
            using var engine = host.Connect(address);
            await work(new ContainerStopper(engine, stateDirectory, host.Clock, step));
        }
    }

    /// <summary>If the engine on which containers were held is now configured under another address, the journal gets that one.</summary>
    private async Task FollowMovedEngineAsync(string stateDirectory)
    {
        var entries = ContainerJournal.EntriesIn(stateDirectory);
        if (host.Settings.NoDocker || entries.TrueForAll(held => held.EngineIdentity is null || held.Engine == host.Engine.Address))
        {
            return;
        }

        try
        {
            var identity = (await host.Engine.DescribeAsync(CancellationToken.None)).Identity;
            var moved = entries.ConvertAll(held => held.EngineIdentity == identity ? held with { Engine = host.Engine.Address } : held);
            ContainerJournal.Write(stateDirectory, moved);
        }
        catch (BackupException error)
        {
            host.Log.Debug("the configured engine does not answer, so the journal's is used: {Problem:l}", error.Message);
        }
    }

    /// <param name="done">Gains what was done, in words.</param>
    private async Task UndoAsync(string stateDirectory, List<string> done, StepContext step)
    {
        SetDamagedJournalsAside(stateDirectory, step);
        await FollowMovedEngineAsync(stateDirectory);
        var swap = new Swap(stateDirectory, step.Files);
        if (swap.IsHalfDone)
        {
            // After a power cut, Docker may have started them on the half-swapped data.
            await ForEachEngineAsync(stateDirectory, step, hold => hold.HoldAgainAsync());
            swap.RollBack();
            done.Add("put back the data of an interrupted restore");
        }

        var released = new List<string>();
        await ForEachEngineAsync(stateDirectory, step, async hold => released.AddRange(await hold.ReleaseAsync()));
        if (released.Count > 0)
        {
            done.Add($"{Words.List(released)} running again");
        }

        if (await CaptureJournal.EndAsync(stateDirectory, host.CopyRemover, step))
        {
            done.Add("removed a stage or snapshot");
        }

        if (LoadJournal.Read(stateDirectory) is { } load)
        {
            step.Fail($"a restore was cut off. {load.Damage}");
            load.End(stateDirectory, isWhole: false);
        }

        FileTree.Delete(BackupSources.MadeFolder(stateDirectory));
        done.AddRange(swap.CleanUp().Select(folder => $"replaced data is kept in {folder}"));
        await swap.RemoveNewTargetsAsync(host.Connect);
    }
}
