using VBackup.Core.Platform.Files;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.State.Undo;

/// <summary>
/// The undo logs of volume operations. Several operations may run at once, as in a pipe,
/// so each has a folder of its own, with a lock that tells a recovery whether the operation is alive.
/// A folder is hidden while it is created and removed.
/// </summary>
internal static class VolumeOperationLogs
{
    private static string Root => Path.Join(Paths.UserStateFolder, "errands");

    /// <summary>The logs that this user may replay.</summary>
    public static List<UndoLog> All()
    {
        var folders = Paths.IsReadableDirectory(Root) ? Directory.GetDirectories(Root) : [];
        return
        [
            .. folders.Where(folder => !Path.GetFileName(folder).StartsWith('.') && Paths.IsWritable(folder))
                .Select(folder => new UndoLog(folder)),
        ];
    }

    /// <returns>The new log, and the lock that shows its operation to be alive.</returns>
    public static (UndoLog Log, IDisposable Lock) Create(RunningOperation operation)
    {
        var folder = Path.Join(Root, Guid.NewGuid().ToString()[..8]);
        var aliveLock = RunLock.TryAcquire(Path.Join(Hidden(folder), RunLock.Name))!;
        new UndoLog(Hidden(folder)).Record(operation);
        Directory.Move(Hidden(folder), folder);
        Disk.Flush(Root);
        return (new UndoLog(folder), aliveLock);
    }

    /// <summary>Takes the right to recover a log, after waiting for any other process that is recovering it.</summary>
    /// <returns>Null if the operation is still alive, or its log is gone.</returns>
    public static async Task<IDisposable?> TryClaimAsync(UndoLog log, CancellationToken cancel)
    {
        try
        {
            var claim = await RunLock.AwaitAsync(
                () => FileLock.TryTake(Path.Join(log.Owner, ".recovery-lock")), cancel);
            using var aliveLock = FileLock.TryTake(Path.Join(log.Owner, RunLock.Name));
            if (aliveLock is not null)
            {
                return claim;
            }

            claim.Dispose();
            return null;
        }
        catch (DirectoryNotFoundException)
        {
            return null;
        }
    }

    /// <summary>Removes a log's folder, unless something is left to undo.</summary>
    public static void RemoveIfDone(UndoLog log)
    {
        if (!log.HasChanges())
        {
            Directory.Move(log.Owner, Hidden(log.Owner));
            FileTree.Delete(Hidden(log.Owner));
        }
    }

    private static string Hidden(string folder) => Path.Join(Root, $".{Path.GetFileName(folder)}");
}
