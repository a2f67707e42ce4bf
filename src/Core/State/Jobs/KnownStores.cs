using System.Text;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.State.Jobs;

/// <summary>
/// Remembers, outside <c>save_dir</c>, which stores have held backups, and on which mount point. If the disk of
/// <c>save_dir</c> is not mounted, the job's state is missing along with its backups, and the job would look new.
/// </summary>
internal static class KnownStores
{
    public static bool Contains(Job job) => File.Exists(FileOf(job));

    /// <summary>Records the mount point that holds the store now.</summary>
    public static void Add(Job job)
    {
        try
        {
            var mountPoint = MountPoint.Holding(Paths.Real(job.Store.Directory)).Path;
            if (RecordedMountPoint(job) != mountPoint)
            {
                Disk.WriteAtomically(FileOf(job), Encoding.UTF8.GetBytes(mountPoint));
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // A user without a writable home does without this record. The backups do not depend on it.
        }
    }

    /// <summary>Whether a disk is mounted where the store was at its last backup. False if that is unknown.</summary>
    public static bool IsDiskMounted(Job job) => RecordedMountPoint(job) is { } path && IsMountPoint(path);

    /// <summary>
    /// Says that a job looks new only because its disk is not mounted. Null if that is not so, as with a new or wiped
    /// disk at the same mount point.
    /// </summary>
    public static string? DescribeUnpluggedDisk(Job job, JobState state) =>
        job.Backup is { } backup && !state.HasBackups && RecordedMountPoint(job) is { } path && !IsMountPoint(path)
            ? $"no disk is mounted at {path}, which held the store {job.Store.Directory}. "
                + $"Mount it. To start afresh without it, run {RunRequest.Accepting(job, backup)}."
            : null;

    // Within a chroot, the table has no line for the root. Holding makes up for that.
    private static bool IsMountPoint(string path) => MountPoint.Holding(path).Path == path;

    private static string? RecordedMountPoint(Job job)
    {
        try
        {
            return Contains(job) && File.ReadAllText(FileOf(job)) is ['/', ..] and var path ? path : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    private static string FileOf(Job job) => Path.Join(
        Paths.UserStateFolder, "stores", Fingerprint.Of(job.WithRealBase(job.Store.Directory), job.Name));
}
