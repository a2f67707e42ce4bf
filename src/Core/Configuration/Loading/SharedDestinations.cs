using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Configuration.Loading;

/// <summary>
/// Finds the backups and syncs that would delete each other's data, because they write to the same place.
/// </summary>
internal sealed class SharedDestinations
{
    private readonly Action<Location, string> _warn;
    private readonly ILookup<string, Job> _byClaim;
    private readonly ILookup<string, Destination> _byAddress;
    private readonly ILookup<string, Destination> _byFolderAbove;

    public SharedDestinations(IEnumerable<JobEntry> all, Action<Location, string> warn)
    {
        var jobs = all.Usable().ToList();
        var destinations = jobs
            .SelectMany(job => job.Syncs.Select(sync => new Destination(job, sync, sync.Route)))
            .ToList();
        _warn = warn;
        _byClaim = jobs.SelectMany(Claims, (job, claim) => (job, claim)).ToLookup(pair => pair.claim, pair => pair.job);
        _byAddress = destinations.ToLookup(destination => destination.Route.Address);
        _byFolderAbove = destinations.Where(destination => !destination.Route.Pulls)
            .SelectMany(
                destination => Paths.Above(destination.Folder).Append(destination.Folder),
                (place, above) => (place, above))
            .ToLookup(pair => pair.above, pair => pair.place);
    }

    /// <summary>
    /// Returns the entry with the paths that each sync has to leave alone, or with an error if another job claims the
    /// same place.
    /// </summary>
    public JobEntry Mark(JobEntry entry)
    {
        if (entry.Job is not { } job)
        {
            return entry;
        }

        if (Claims(job).SelectMany(claim => _byClaim[claim]).FirstOrDefault(other => other.Name != job.Name)
            is { } rival)
        {
            return entry with
            {
                Job = null,
                Error = $"{entry.Location}: the job \"{rival.Name}\" writes to the same place, "
                    + "and each would prune the other's backups. "
                    + "Give each its own folder or, with borg, its own prefix.",
            };
        }

        var syncs = job.Syncs.Select(sync => sync with
        {
            ForeignPaths = FindForeignPaths(job, sync, entry.Location),
            Conflict = Conflict(job, sync, entry.Location),
        });
        return entry with { Job = job with { Syncs = [.. syncs] } };
    }

    private static IEnumerable<string> Claims(Job job) =>
    [
        .. job.Syncs.Where(sync => sync.Route.Sharing == Sharing.Exclusive).Select(sync => sync.Route.Address),
        .. job.Backup?.Abilities.Repository?.Series is { } series ? new[] { $"{job.Store.Directory}::{series}" } : [],
    ];

    private static bool ShareStore(Job first, Job second) =>
        first.Backup is not null && second.Backup is not null && first.Store.Directory == second.Store.Directory;

    /// <summary>Two mirrors of one store's plain files would each take all of them for its own.</summary>
    private string? Conflict(Job job, SyncPart sync, Location location)
    {
        var others = sync.Abilities.KeepsIndexedMirror ? _byAddress[sync.Route.Address] : [];
        if (others.FirstOrDefault(other => other.Job.Name != job.Name && ShareStore(job, other.Job)) is not { } twin)
        {
            return null;
        }

        var conflict =
            $"the job \"{twin.Job.Name}\" syncs the same store to the same folder. Give each a folder of its own.";
        _warn(location, conflict);
        return conflict;
    }

    private List<string> FindForeignPaths(Job job, SyncPart sync, Location location)
    {
        var route = sync.Route;
        if (route is not { Sharing: Sharing.Sweeping, Pulls: false })
        {
            return [];
        }

        var foreign = new List<string>();
        foreach (var other in _byFolderAbove[route.Address])
        {
            var path = Paths.Below(route.Address, other.Folder)!;
            if (other.Sync == sync
                || (path == "" && other.Route.Sharing == Sharing.Sweeping && ShareStore(job, other.Job)))
            {
                continue;
            }

            foreign.Add(path);
            _warn(location, path == ""
                ? $"the job \"{other.Job.Name}\" syncs to the same folder, so neither deletes anything there. "
                    + "Give each its own."
                : $"the job \"{other.Job.Name}\" syncs to {path} inside this job's remote copy. "
                    + "Give each a folder of its own.");
        }

        return foreign;
    }

    private sealed record Destination(Job Job, SyncPart Sync, SyncRoute Route)
    {
        public string Folder => Route.Address.Split("::")[0];
    }
}
