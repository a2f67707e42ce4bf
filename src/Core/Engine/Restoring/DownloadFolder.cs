using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Restoring;

/// <summary>Where backups are fetched to from a remote copy of the store.</summary>
internal static class DownloadFolder
{
    /// <summary>
    /// Creates the folder, usually in <c>save_dir</c>. If only the sync encrypts, the backups arrive unencrypted,
    /// and so they go to the store's disk, which has such backups anyway.
    /// </summary>
    public static string Create(Job job, StepContext step)
    {
        var arrivesPlain = !job.Backup!.IsEncrypted && job.Syncs.Any(sync => sync.IsEncrypted);
        var storePlace = Paths.NearestExisting(Paths.Real(job.Store.Directory));
        var storeDisk = MountPoint.Holding(storePlace);
        var stateDisk = MountPoint.Holding(Paths.Real(job.StateDirectory));
        if (!arrivesPlain || storeDisk == stateDisk || storeDisk.SharesDiskWith(stateDisk))
        {
            return step.Workspace.NewDirectory("download");
        }

        var folder = step.Workspace.NewDirectoryIn(storePlace, key: Guid.NewGuid().ToString());
        return Disk.CreatePrivateDirectory(Path.Join(folder, "download"));
    }
}
