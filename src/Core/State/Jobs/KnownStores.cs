using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.State.Jobs;

/// <summary>
/// Remembers, outside <c>save_dir</c>, which stores have held backups. If the disk of <c>save_dir</c> is not mounted,
/// the job's state is missing along with its backups, and the job would look new.
/// </summary>
internal static class KnownStores
{
    public static bool Contains(Job job) => File.Exists(FileOf(job));

    public static void Add(Job job)
    {
        try
        {
            if (!Contains(job))
            {
                Disk.WriteAtomically(FileOf(job), [], durable: false);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // A user without a writable home does without this record. The backups do not depend on it.
        }
    }

    private static string FileOf(Job job) =>
        Path.Join(Paths.UserStateFolder, "stores", Fingerprint.Of(job.Store.Directory, job.Name));
}
