using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Service.Scheduling;
using VBackup.Web.Views;

namespace VBackup.Web.Lookups;

/// <summary>Measures the free space on the disks that have <c>save_dir</c>, a store or a local copy.</summary>
internal sealed class DiskLookup(JobCache jobs, Settings settings, TimeProvider clock)
{
    private readonly CachedLookup<List<DiskView>> _cache = new(clock);

    /// <returns>Null while a disk does not answer.</returns>
    public Task<List<DiskView>?> ListAsync(TimeSpan patience) =>
        _cache.GetAsync(() => Task.FromResult(Measure()), patience);

    private List<DiskView> Measure() =>
    [
        // A missing folder is left out.
        // Its disk may be unmounted, and the disk below the mount point would be measured instead.
        .. from folder in Folders()
           where Paths.IsReadableDirectory(folder.Path)
           group folder by MountPoint.Holding(Paths.Real(folder.Path)).Path into disk
           let drive = new DriveInfo(disk.First().Path)
           let jobNames = disk.Select(folder => folder.Job).OfType<string>().Distinct()
           select new DiskView(disk.Key, drive.TotalSize, drive.AvailableFreeSpace, [.. jobNames]),
    ];

    private IEnumerable<(string Path, string? Job)> Folders()
    {
        yield return (settings.SaveDirectory, null);
        foreach (var job in jobs.Jobs.Usable())
        {
            if (job.Backup is { Abilities.Repository: null or { Route: null } })
            {
                yield return (job.Store.Directory, job.Name);
            }

            foreach (var copy in job.Syncs.Select(sync => sync.Route.LocalDirectory).OfType<string>())
            {
                yield return (copy, job.Name);
            }
        }
    }
}
