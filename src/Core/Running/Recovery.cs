using VBackup.Core.Containers;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Restoring;

namespace VBackup.Core.Running;

/// <summary>
/// Undoes what a killed process left half done. It works from the journals alone, so a broken or deleted job file is no obstacle.
/// </summary>
internal sealed class Recovery(Host host)
{
    public static bool HasJournal(string stateDirectory) => Swap.HasJournal(stateDirectory) || ContainerJournal.ExistsIn(stateDirectory);

    /// <summary>Only the holder of the run lock may call this. It cannot be cancelled, as it is itself the clean-up.</summary>
    public async Task RunAsync()
    {
        foreach (var job in JobsWithJournals())
        {
            var directory = Path.Join(host.Settings.StateDirectory, job);
            await new StepRunner(host).RunAsync(
                new StepId(job, StepKind.Recover), [], step => RecoverAsync(directory, step), CancellationToken.None);
        }

        Scratch.ClearLeftovers(host.Settings.TemporaryDirectory, host.Settings.SaveDirectory);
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

    private async Task<StepSummary> RecoverAsync(string stateDirectory, StepContext step)
    {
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

        done.AddRange(swap.CleanUp().Select(folder => $"replaced data is kept in {folder}"));
        return new StepSummary(done.Count > 0 ? string.Join("; ", done) : "nothing else was left to undo");
    }
}
