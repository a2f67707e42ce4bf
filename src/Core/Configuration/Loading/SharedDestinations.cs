using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Mirroring;
using VBackup.Core.Repositories;

namespace VBackup.Core.Configuration.Loading;

/// <summary>Finds the backups and syncs that would delete each other's data, because they write to the same place.</summary>
internal static class SharedDestinations
{
    /// <summary>The entry, with its syncs told what to leave alone, or with an error where they could not.</summary>
    public static JobEntry Mark(JobEntry entry, IEnumerable<JobEntry> all, Action<Location, string> warn)
    {
        if (entry.Job is not { } job)
        {
            return entry;
        }

        var jobs = all.Select(other => other.Job).OfType<Job>().ToList();
        var rival = jobs.Where(other => other.Name != job.Name).FirstOrDefault(other => Claims(other).Intersect(Claims(job)).Any());
        return rival is null
            ? entry with
            {
                Job = job with
                {
                    Syncs = [.. job.Syncs.Select(sync => sync with { ForeignPaths = Foreign(sync), Conflict = Conflict(sync) })],
                },
            }
            : entry with
            {
                Job = null,
                Error = $"{entry.Location}: the job \"{rival.Name}\" writes to the same place, and each would prune the other's "
                    + "backups. Give each its own folder or, with borg, its own prefix.",
            };

        // Two mirrors of one store's plain files would each take all of them for its own.
        string? Conflict(SyncPart sync)
        {
            var twin = jobs.Find(other => other.Name != job.Name && sync.Module.Instance is MirrorSync && ShareStore(job, other)
                && other.Syncs.Any(part => part.Route.Address == sync.Route.Address));
            if (twin is null)
            {
                return null;
            }

            var conflict = $"the job \"{twin.Name}\" syncs the same store to the same folder. Give each a folder of its own.";
            warn(entry.Location, conflict);
            return conflict;
        }

        List<string> Foreign(SyncPart sync)
        {
            var foreign = new List<string>();
            foreach (var (other, route)
                in jobs.SelectMany(other => other.Syncs.Where(part => part != sync).Select(part => (other, part.Route))))
            {
                if (sync.Route is { Sharing: Sharing.Sweeping, Pulls: false } && !route.Pulls
                    && Paths.Below(sync.Route.Address, route.Address.Split("::")[0]) is { } path
                    && !(path == "" && route.Sharing == Sharing.Sweeping && ShareStore(job, other)))
                {
                    foreign.Add(path);
                    warn(entry.Location, path == ""
                        ? $"the job \"{other.Name}\" syncs to the same folder, so neither deletes anything there. Give each its own."
                        : $"the job \"{other.Name}\" syncs to {path} inside this job's remote copy. Give each a folder of its own.");
                }
            }

            return foreign;
        }
    }

    private static IEnumerable<string> Claims(Job job) =>
    [
        .. job.Syncs.Where(sync => sync.Route.Sharing == Sharing.Exclusive).Select(sync => sync.Route.Address),
        .. job.Backup?.Module.Instance is RepositoryBackup { Series: { } series } ? new[] { $"{job.Store.Directory}::{series}" } : [],
    ];

    private static bool ShareStore(Job first, Job second) =>
        first.Backup is not null && second.Backup is not null && first.Store.Directory == second.Store.Directory;
}
