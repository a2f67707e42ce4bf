using VBackup.Core.Capturing;
using VBackup.Core.Containers;
using VBackup.Core.Contracts;
using VBackup.Core.Dumping;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.Restoring;
using VBackup.Core.Running;
using VBackup.Core.Sources;
using VBackup.Core.State;
using VBackup.Core.Tools;

namespace VBackup.Core.Recovering;

/// <summary>
/// Undoes what a killed process left half done. It works from the journals alone, so a broken or deleted job file is no obstacle.
/// </summary>
internal sealed class Recovery(Host host)
{
    public const string NothingLeft = "nothing else was left to undo";

    public static bool HasJournal(string stateDirectory) =>
        Swap.HasJournal(stateDirectory) || ContainerJournal.ExistsIn(stateDirectory) || CaptureJournal.ExistsIn(stateDirectory)
        || Path.Exists(LoadJournal.PathIn(stateDirectory)) || Path.Exists(BackupSources.MadeFolder(stateDirectory));

    /// <summary>Only the holder of the run lock may call this. It cannot be cancelled, as it is itself the clean-up.</summary>
    public async Task RunAsync()
    {
        var killed = StepJournal.ReadAll(host.Settings);
        foreach (var mark in killed.Select(step => step.ToolMark).Except([Orphans.Mark]))
        {
            await Orphans.EndAsync(mark);
        }

        // Containers first: another job's stage may take long to remove.
        foreach (var job in JobsWithJournals().OrderBy(job => !ContainerJournal.ExistsIn(host.Settings.StateDirectoryOf(job))))
        {
            var directory = host.Settings.StateDirectoryOf(job);
            await new StepRunner(host).RunAsync(
                new StepId(job, StepKind.Recover), [], step => RecoverAsync(directory, step), CancellationToken.None);
        }

        StepJournal.EndAll(host.Settings);
        Scratch.ClearLeftovers(host.Settings.TemporaryDirectory, host.Settings.SaveDirectory, host.Log);
        Scratch.ClearLeftovers(host.Settings.StateDirectory, host.Settings.SaveDirectory, host.Log);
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
        Check(ContainerJournal.PathIn(stateDirectory), () => ContainerJournal.Read(stateDirectory), "See that this job's containers run");
        Check(CaptureJournal.PathIn(stateDirectory), () => CaptureJournal.Read(stateDirectory), "The next backup clears what it named");
        Check(LoadJournal.PathIn(stateDirectory), () => LoadJournal.Read(stateDirectory), "A dump may be half loaded, so restore it again");
        Check(
            Swap.JournalFile(stateDirectory), () => _ = new Swap(stateDirectory, step.Files),
            "A restore may have left the data half swapped, so run it again",
            () => StateStore.Distrust(stateDirectory, "the journal of a restore was damaged"));

        void Check(string file, Action read, string advice, Action? first = null)
        {
            try
            {
                read();
            }
            catch (InvalidDataException error)
            {
                first?.Invoke();
                StateFile.SetAside(file);
                step.Warn($"{error.Message} It was set aside as .damaged. {advice}");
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

    internal async Task<StepSummary> RecoverAsync(string stateDirectory, StepContext step)
    {
        SetDamagedJournalsAside(stateDirectory, step);
        using var engine = host.Connect(ContainerJournal.Read(stateDirectory)?.Engine);
        var hold = new ContainerHold(engine, stateDirectory, host.Clock, step);
        var swap = new Swap(stateDirectory, step.Files);
        var done = new List<string>();
        if (swap.IsHalfDone)
        {
            // After a power cut, Docker may have started them on the half-swapped data.
            await hold.HoldAgainAsync();
            swap.RollBack();
            done.Add("put back the data of an interrupted restore");
        }

        if (await hold.ReleaseAsync() is { Count: > 0 } released)
        {
            done.Add($"{Words.List(released)} running again");
        }

        if (await CaptureJournal.EndAsync(stateDirectory, step.Tools))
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
        return new StepSummary(done.Count > 0 ? string.Join("; ", done) : NothingLeft);
    }
}
