using Serilog;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.State.Undo;

/// <summary>
/// Finds the data that a restore or a volume operation has left half swapped, which nothing may store or build on.
/// A restore leaves a link to its job's state folder in the user's own state folder,
/// where volume commands and other configs look.
/// </summary>
internal static class HalfSwappedData
{
    private static string Links => Path.Join(Paths.UserStateFolder, "restores");

    /// <summary>Throws if the job's own restore is half done.</summary>
    public static void RequireNoneIn(UndoLog log)
    {
        if (SwapsIn(log).Exists(swap => swap.IsHalfDone))
        {
            throw new BackupException(
                "an interrupted restore has left this job's data half swapped. Run `vbackup recover` first.");
        }
    }

    public static void RequireNoneIn(IContainerEngine engine, Volume volume)
    {
        var halfSwapped = Find(ownJobs: [], engine);
        if (halfSwapped.FirstOrDefault(folder => volume.Places.Any(place => Paths.Overlap(place, folder.Path)))
            is { } found)
        {
            throw found.Refusal($"the volume {volume.Name}");
        }
    }

    /// <summary>The half-swapped folders on this host and in the volumes of one engine.</summary>
    /// <param name="ownJobs">The logs of the jobs in the caller's config, if it has one.</param>
    public static IEnumerable<HalfSwappedFolder> Find(IEnumerable<UndoLog> ownJobs, IContainerEngine engine)
    {
        var linkedJobs = Paths.IsReadableDirectory(Links) ? Directory.GetDirectories(Links) : [];
        foreach (var log in ownJobs.Concat(linkedJobs.Select(link => new UndoLog(link))))
        {
            foreach (var folder in FoldersIn(log))
            {
                yield return new HalfSwappedFolder(folder, $"a restore of {Path.GetFileName(Paths.Real(log.Owner))}");
            }
        }

        foreach (var log in VolumeOperationLogs.All())
        {
            foreach (var folder in FoldersIn(log)
                .Where(folder => VolumePath.NameIn(folder) is null || MayBeOnEngine(log, engine)))
            {
                yield return new HalfSwappedFolder(folder, "an import or a copy");
            }
        }
    }

    /// <summary>
    /// Creates the link to a job's state folder while its restore is unfinished, and removes the link afterwards.
    /// </summary>
    /// <param name="isBeginning">Whether a restore is about to record its swap.</param>
    public static void UpdateLink(UndoLog undoLog, ILogger log, bool isBeginning = false)
    {
        var link = Path.Join(Links, Fingerprint.Of(undoLog.Owner));
        var exists = new FileInfo(link).LinkTarget is not null;
        var isNeeded = isBeginning
            || Path.Exists(undoLog.FileOf(typeof(DataSwap)))
            || Release3Journals.ExistIn(undoLog.Owner);
        try
        {
            if (isNeeded && !exists)
            {
                Disk.CreatePrivateDirectory(Links);
                File.CreateSymbolicLink(link, undoLog.Owner);
                Disk.Flush(Links);
            }
            else if (exists && !isNeeded)
            {
                File.Delete(link);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // A user without a writable home cannot run volume commands either,
            // and the jobs of this config need no link.
            log.Debug("could not update {Link:l}: {Problem:l}", link, error.Message);
        }
    }

    private static List<DataSwap> SwapsIn(UndoLog log) =>
        Release3Journals.ReadSwap(log.Owner) is { } swap ? [swap, .. log.Read<DataSwap>()] : log.Read<DataSwap>();

    private static IEnumerable<string> FoldersIn(UndoLog log) =>
        ReadIfPossible(() => SwapsIn(log))
            .SelectMany(swap => swap.LivePaths())
            .Select(path => new RawPath(path).ToString());

    /// <summary>An operation whose engine is not on record may have been on any engine.</summary>
    private static bool MayBeOnEngine(UndoLog log, IContainerEngine engine) =>
        ReadIfPossible(log.Read<RunningOperation>).TrueForAll(operation => operation.Engine == engine.Address);

    private static List<T> ReadIfPossible<T>(Func<List<T>> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or NewerFormatException)
        {
            // Either the log's work has just ended, or its recovery reports the trouble.
            return [];
        }
    }
}

/// <summary>A folder that holds a mix of old and new data.</summary>
/// <param name="Path">A real path of the host, or a <see cref="VolumePath"/>.</param>
/// <param name="Cause">The work that left the folder so, in words.</param>
internal sealed record HalfSwappedFolder(string Path, string Cause)
{
    /// <param name="data">What the caller was about to use, in words.</param>
    public BackupException Refusal(string data) =>
        new($"{data} is half swapped by {Cause}. Run `vbackup recover` first.");
}
