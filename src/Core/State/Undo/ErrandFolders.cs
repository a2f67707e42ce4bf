using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Running;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Locks;

namespace VBackup.Core.State.Undo;

/// <summary>A folder for each errand that is under way, or was cut off. It is hidden while it is made and removed.</summary>
internal static class ErrandFolders
{
    private static string Root => Path.Join(ErrandJournal.Home, "errands");

    /// <summary>Those that this user may clean up.</summary>
    public static string[] All() => Paths.IsReadableDirectory(Root)
        ? [.. Directory.GetDirectories(Root).Where(folder => !Path.GetFileName(folder).StartsWith('.') && Paths.IsWritable(folder))]
        : [];

    /// <returns>The folder, and the lock that shows its errand to be alive.</returns>
    public static (string Folder, IDisposable Lock) Create(ErrandJournal journal)
    {
        var folder = Path.Join(Root, Guid.NewGuid().ToString()[..8]);
        var alive = RunLock.TryAcquire(Path.Join(Hidden(folder), RunLock.Name))!;
        journal.WriteTo(Hidden(folder));
        Directory.Move(Hidden(folder), folder);
        Disk.Flush(Root);
        return (folder, alive);
    }

    /// <summary>Waits for another process's recovery of it. Null if its errand is alive, or it has gone.</summary>
    public static async Task<IDisposable?> ClaimAsync(string folder, CancellationToken cancel)
    {
        try
        {
            var turn = await RunLock.AwaitAsync(() => FileLock.TryTake(Path.Join(folder, ".recovery-lock")), cancel);
            using var deserted = FileLock.TryTake(Path.Join(folder, RunLock.Name));
            if (deserted is null)
            {
                turn.Dispose();
            }

            return deserted is null ? null : turn;
        }
        catch (DirectoryNotFoundException)
        {
            return null;
        }
    }

    /// <summary>Removes it, unless something is still owed.</summary>
    public static void Close(string folder, ErrandJournal journal)
    {
        if (journal.PartialFile is { } file)
        {
            FileTree.Delete(file);
        }

        if (journal.Successors is null && !Directory.GetDirectories(folder).Any(Recovery.HasJournal))
        {
            Directory.Move(folder, Hidden(folder));
            FileTree.Delete(Hidden(folder));
        }
    }

    /// <summary>A recovery that has failed leaves a mix of old and new data, which nothing may store or build on.</summary>
    public static void RequireNotHalfSwapped(IContainerEngine engine, Volume volume)
    {
        var halfSwapped = HalfSwappedOn(engine).Concat(InterruptedRestores.Find(ownJobs: []));
        if (halfSwapped.FirstOrDefault(folder => volume.Places.Any(place => Paths.Overlap(place, folder.Path))) is { } found)
        {
            throw found.Refusal($"the volume {volume.Name}");
        }
    }

    /// <summary>What this user's errands have left half swapped, on this host or in the volumes of this engine.</summary>
    public static IEnumerable<HalfSwappedFolder> HalfSwappedOn(IContainerEngine engine) =>
        from folder in All()
        from live in HalfSwappedIn(folder, engine)
        select new HalfSwappedFolder(new RawPath(live).ToString(), "an import or a copy");

    private static List<string> HalfSwappedIn(string folder, IContainerEngine engine)
    {
        try
        {
            return Swap.HalfSwappedFolders(Path.Join(folder, ErrandJournal.TargetFolder)).FindAll(live =>
                VolumePath.NameIn(live) is null
                || StateFile.Read(ErrandJournal.PathIn(folder), StateJson.Default.ErrandJournal)?.Target == engine.Address);
        }
        catch (Exception error) when (error is IOException or InvalidDataException or NewerFormatException)
        {
            // Its errand has just ended, or its recovery reports it.
            return [];
        }
    }

    private static string Hidden(string folder) => Path.Join(Root, $".{Path.GetFileName(folder)}");
}
