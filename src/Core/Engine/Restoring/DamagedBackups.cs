using System.Text;
using VBackup.Core.Contracts;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Restoring;

/// <summary>
/// Remembers which backups in a repository, or in a copy without an index, the last check has found damaged.
/// A store of archives and an indexed mirror keep such marks themselves.
/// </summary>
internal sealed class DamagedBackups(Job job, JobPart origin)
{
    // Snapshots share their data, so reading each of them may take many times as long as the check itself.
    private static readonly TimeSpan TimeForOlderBackups = TimeSpan.FromMinutes(10);

    private readonly string _file = Path.Join(job.StateDirectory, $"damaged-{Fingerprint.Of(job.PlaceOf(origin))}");

    public IReadOnlyList<RestorePoint> Mark(IReadOnlyList<RestorePoint> points)
    {
        var ids = File.Exists(_file) ? File.ReadAllLines(_file) : [];
        return [.. points.Select(point => ids.Contains(point.Id) ? point with { Flaw = Flaw.Damaged } : point)];
    }

    /// <summary>Replaces all earlier marks.</summary>
    public void Record(IReadOnlyCollection<string> ids)
    {
        if (ids.Count > 0)
        {
            Disk.WriteAtomically(_file, Encoding.UTF8.GetBytes(string.Join('\n', ids)));
        }
        else
        {
            FileTree.Delete(_file);
        }
    }

    /// <summary>
    /// Finds and records the backups that a damaged repository has lost, which its tool's check does not name.
    /// Each backup counts as damaged until it has been read back.
    /// </summary>
    public async Task FindAsync(
        IReadOnlyList<RestorePoint> newestFirst, Func<RestorePoint, Task<bool>> readsBack, StepContext step)
    {
        var started = step.Clock.GetTimestamp();
        var damaged = newestFirst.Select(point => point.Id).ToList();
        Record(damaged);
        foreach (var point in newestFirst)
        {
            var hasFoundIntact = damaged.Count < newestFirst.Count;
            if (hasFoundIntact && step.Clock.GetElapsedTime(started) > TimeForOlderBackups)
            {
                step.Warn($"{point.Id} and older backups were not read one by one, and so count as damaged");
                break;
            }

            step.Progress($"reading {point.Id}");
            if (await IsIntactAsync(point))
            {
                damaged.Remove(point.Id);
                Record(damaged);
            }
        }

        if (damaged.Count > 0)
        {
            step.Warn($"these backups are marked as damaged: {Words.Some(damaged)}");
        }

        async Task<bool> IsIntactAsync(RestorePoint point)
        {
            try
            {
                return await readsBack(point);
            }
            catch (BackupException error)
            {
                step.Log.Debug("{Backup:l} does not read back: {Cause:l}", point.Id, error.Message);
                return false;
            }
        }
    }
}
