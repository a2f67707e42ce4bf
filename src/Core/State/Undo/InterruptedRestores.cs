using Serilog;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Undo;

/// <summary>
/// Finds the data that the restore of any job has left half swapped. A restore keeps its journal in its job's state folder.
/// It also leaves a link to that folder in the user's own state folder, for volume commands and for jobs of another config.
/// </summary>
internal static class InterruptedRestores
{
    private static string Links => Path.Join(Paths.UserFolder("XDG_STATE_HOME", ".local/state"), "restores");

    /// <summary>Makes the link if the job has a restore's journal, or is about to write one. Otherwise it removes the link.</summary>
    public static void Announce(string stateDirectory, ILogger log, bool isBeginning = false)
    {
        var link = Path.Join(Links, Fingerprint.Of(stateDirectory));
        var exists = new FileInfo(link).LinkTarget is not null;
        var isNeeded = isBeginning || Swap.HasJournal(stateDirectory);
        try
        {
            if (isNeeded && !exists)
            {
                Disk.CreatePrivateDirectory(Links);
                File.CreateSymbolicLink(link, stateDirectory);
                Disk.Flush(Links);
            }
            else if (exists && !isNeeded)
            {
                File.Delete(link);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // A user without a writable home cannot run volume commands either, and the jobs of this config need no link.
            log.Debug("could not update {Link:l}: {Problem:l}", link, error.Message);
        }
    }

    /// <summary>The state folders of those jobs of one config that have a restore's journal.</summary>
    public static List<string> JobsIn(string stateRoot) => [.. SubfoldersOf(stateRoot).Where(Swap.HasJournal)];

    /// <param name="ownJobs">From <see cref="JobsIn"/>. Empty for a caller that has no config.</param>
    public static IEnumerable<HalfSwappedFolder> Find(IEnumerable<string> ownJobs) =>
        from directory in ownJobs.Concat(SubfoldersOf(Links))
        from live in HalfSwappedIn(directory)
        select new HalfSwappedFolder(new RawPath(live).ToString(), $"a restore of {Path.GetFileName(Paths.Real(directory))}");

    private static string[] SubfoldersOf(string folder) => Paths.IsReadableDirectory(folder) ? Directory.GetDirectories(folder) : [];

    private static List<string> HalfSwappedIn(string stateDirectory)
    {
        try
        {
            return Swap.HalfSwappedFolders(stateDirectory);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or InvalidDataException or NewerFormatException)
        {
            // Its restore has just ended, or its recovery reports it.
            return [];
        }
    }
}

/// <summary>A folder that holds a mix of old and new data, which nothing may store or build on.</summary>
/// <param name="Path">A real path of the host, or a <see cref="VolumePath"/>.</param>
/// <param name="Cause">The work that left it so, in words.</param>
internal sealed record HalfSwappedFolder(string Path, string Cause)
{
    /// <param name="data">What the caller was about to use, in words.</param>
    public BackupException Refusal(string data) => new($"{data} is half swapped by {Cause}. Run `vbackup recover` first.");
}
