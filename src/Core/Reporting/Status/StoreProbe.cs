using System.Collections.Concurrent;
using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;

namespace VBackup.Core.Reporting.Status;

/// <summary>
/// Looks for what no record shows until the next run fails: a full disk, and a store that is gone.
/// It never looks at the destination of a sync.
/// </summary>
internal static class StoreProbe
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1);

    // The look that is still under way at each store. A disk that hangs costs one thread and one wait, not one a read.
    private static readonly ConcurrentDictionary<string, Task> Unanswered = [];

    /// <param name="neededBytes">The room that the next backup is expected to take in the store.</param>
    /// <returns>What is wrong. Null if nothing is, or if the store's disk is slow to answer.</returns>
    public static string? FindProblem(Job job, bool hasBackups, long neededBytes)
    {
        // On a full save_dir, not even a failure can be recorded.
        if (DiskSpace.Of(job.StateDirectory) is { IsFull: true } own)
        {
            return own.DescribeAsFull("save_dir");
        }

        var store = job.Store.Directory;
        if (job.Backup is not { } backup || Unanswered.GetValueOrDefault(store) is { IsCompleted: false })
        {
            return null;
        }

        // A hook may mount the store's disk for the time of a backup only.
        var isExpected = hasBackups && !backup.Setup.HasBeforeHooks;
        var look = Task.Factory.StartNew(
            () => LookAt(store, isExpected, neededBytes),
            CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        if (look.Wait(Patience))
        {
            return look.Result;
        }

        Unanswered[store] = look;
        return null;
    }

    private static string? LookAt(string store, bool isExpected, long neededBytes)
    {
        try
        {
            if (isExpected && IsGone(store))
            {
                return $"the store {store} is gone or empty, but it held backups. Is its disk mounted?";
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return $"the store {store} cannot be read: {error.Message}";
        }

        return DiskSpace.Of(store) is { } disk && (disk.IsFull || disk.Free < neededBytes)
            ? disk.DescribeAsFull(store)
            : null;
    }

    // The folder is listed only if it has to be, because that may spin up its disk.
    private static bool IsGone(string store) => !Directory.Exists(Path.Join(store, Store.MetadataFolder))
        && !(Directory.Exists(store) && Directory.EnumerateFileSystemEntries(store).Any());
}
