using VBackup.Core.Files;
using VBackup.Core.Jobs;

namespace VBackup.Core.Configuration.Loading;

/// <summary>Finds the jobs whose mirror would delete another job's copy, because that lies in the same folder or below it.</summary>
internal static class SharedDestinations
{
    /// <summary>The entry, with its sync told what to leave alone.</summary>
    public static JobEntry Mark(JobEntry entry, IEnumerable<JobEntry> all, Action<Location, string> warn)
    {
        if (entry.Job is not { } job || AddressOf(job) is not { } address)
        {
            return entry;
        }

        var foreign = new List<string>();
        foreach (var other in all.Select(other => other.Job).OfType<Job>().Where(other => other.Name != job.Name))
        {
            if (AddressOf(other) is { } inner && Paths.Below(address, inner) is { } path && !(path == "" && ShareStore(job, other)))
            {
                foreign.Add(path);
                warn(entry.Location, path == ""
                    ? $"the job \"{other.Name}\" syncs to the same folder, so neither deletes anything there. Give each its own."
                    : $"the job \"{other.Name}\" syncs to {path} inside this job's remote copy. Give each a folder of its own.");
            }
        }

        return entry with { Job = job with { Sync = job.Sync! with { ForeignPaths = foreign } } };
    }

    private static string? AddressOf(Job job) => job.Sync?.Module.Instance.Route is { Pulls: false } route ? route.Address : null;

    private static bool ShareStore(Job first, Job second) =>
        first.Backup is not null && second.Backup is not null && first.Store.Directory == second.Store.Directory;
}
