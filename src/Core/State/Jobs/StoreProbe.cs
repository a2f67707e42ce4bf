using System.Collections.Concurrent;
using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Repositories;

namespace VBackup.Core.State.Jobs;

/// <summary>
/// Looks for what no record shows until the next backup fails: a full disk, and a store that is gone.
/// It never looks at a remote repository or a copy, and waits only briefly for a disk.
/// </summary>
internal static class StoreProbe
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1);

    // The look that is still under way at each store. A disk that hangs costs one thread and one wait, not one a read.
    private static readonly ConcurrentDictionary<string, Task> Unanswered = [];

    /// <param name="neededBytes">The room that the next backup is expected to take in the store.</param>
    /// <returns>What is wrong. Null if nothing is, or if the store's disk is slow to answer.</returns>
    public static string? FindProblem(Job job, JobState state, long neededBytes)
    {
        if (KnownStores.DescribeUnpluggedDisk(job, state) is { } unplugged)
        {
            return unplugged;
        }

        // On a full save_dir, not even a failure can be recorded.
        if (DiskSpace.Of(job.StateDirectory) is { IsFull: true } own)
        {
            return own.DescribeAsFull("save_dir");
        }

        if (job.Backup is not { } backup)
        {
            return null;
        }

        // A hook may mount the store's disk for the time of a backup only.
        var isExpected = HeldBackups(job, state) && (!backup.Setup.HasBeforeHooks || KnownStores.IsDiskMounted(job));
        return WithPatience(job, () => LookAt(job, isExpected, neededBytes));
    }

    /// <summary>
    /// Whether the store has lost all its backups although its disk is mounted. A disk that is merely unplugged may be
    /// back in time for the next backup.
    /// </summary>
    public static bool IsEmptied(Job job, JobState state) =>
        HeldBackups(job, state) && KnownStores.IsDiskMounted(job) && WithPatience(job, () =>
        {
            try
            {
                return !HasBackups(job);
            }
            catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
            {
                return false;
            }
        });

    private static bool HeldBackups(Job job, JobState state) =>
        job is { Backup: { } backup, StoreRoute: null } && state.HasBackups && state.ScopeChange(job, backup) is null;

    /// <returns>What the look has found, or the default if the store's disk is slow to answer.</returns>
    private static T? WithPatience<T>(Job job, Func<T> look)
    {
        var store = job.Store.Directory;
        if (Unanswered.GetValueOrDefault(store) is { IsCompleted: false })
        {
            return default;
        }

        var looking = Task.Factory.StartNew(
            look, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        if (looking.Wait(Patience))
        {
            return looking.Result;
        }

        Unanswered[store] = looking;
        return default;
    }

    private static string? LookAt(Job job, bool isExpected, long neededBytes)
    {
        var store = job.Store.Directory;
        try
        {
            if (isExpected && !HasBackups(job))
            {
                return $"the store {store} is gone or empty, but it held backups. Is its disk mounted?";
            }
        }
        catch (Exception error) when (error is BackupException or IOException or UnauthorizedAccessException)
        {
            return $"the store {store} cannot be read: {error.Message}";
        }

        return DiskSpace.Of(store) is { } disk && (disk.IsFull || disk.Free < neededBytes)
            ? disk.DescribeAsFull(store)
            : null;
    }

    /// <summary>Manifests, state and other jobs' archives do not count, as they may outlive the backups.</summary>
    private static bool HasBackups(Job job)
    {
        var folder = new DirectoryInfo(job.Store.Directory);
        return folder.Exists && job.Backup!.Abilities switch
        {
            { Repository: not null } => folder.EnumerateFiles(RepositoryBackup.IdentityFile).Any(),
            { Archives: { } archives } => folder.EnumerateFiles()
                .Select(file => new StoredFile(file.Name, file.Length, file.LastWriteTimeUtc))
                .SelectMany(file => archives.Recognize(job.Store, [file]))
                .Any(point => point.Flaw != Flaw.Partial),
            _ => folder.EnumerateFileSystemInfos().Any(),
        };
    }
}
