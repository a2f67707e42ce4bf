using VBackup.Core.Contracts;
using VBackup.Core.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Planning.Guards;

/// <summary>
/// Decides which archives a mirror keeps although the store does not have them. They age out by the job's retention,
/// counted over the store and the mirror together, so the history at a destination survives the loss of the store.
/// </summary>
/// <param name="local">The backups in the store.</param>
/// <param name="remote">The backups in the mirror.</param>
internal sealed class CopyRetention(
    Retention retention, IReadOnlyList<RestorePoint> local, IReadOnlyList<RestorePoint> remote)
{
    /// <summary>
    /// The archive that a file belongs to: the file itself, or for a manifest the archive that it describes.
    /// </summary>
    public static string ArchiveOf(string path) =>
        Paths.Below(Store.MetadataFolder, path) is { } manifest ? Path.GetFileNameWithoutExtension(manifest) : path;

    /// <summary>
    /// The file names of the mirror's archives that the job's retention, the sync's <c>keep</c> or a hold keeps.
    /// </summary>
    public HashSet<string> Kept(CalendarRetention? keep, JobState state)
    {
        var holds = state.StoreHolds;
        var suspects = SuspectTimes.OfStore(state);
        var complete = local.Concat(remote)
            .Where(point => point.Flaw != Flaw.Partial)
            .OrderByDescending(point => point.Time)
            .ToList();
        var good = Dated(complete.Where(point => point.Flaw is null && !suspects.Include(point.Time)));
        var doubtful = Dated(complete).Except(good).ToList();
        var kept = good.Concat(doubtful)
            .Except(retention.Expired(good, doubtful, state.NewestBackup ?? ""))
            .ToHashSet();

        // A damaged or suspect archive takes no place from a good one, and stays as long as it would if it were good.
        var byCalendar = keep is null ? [] : keep.Select(good).Concat(keep.Select(Dated(complete)).Intersect(doubtful));
        var wholeBackups = byCalendar.Select(archive => archive.Backup).Concat(holds.HeldBackups()).ToHashSet();
        var keepsAll = holds.KeepAll();
        return
        [
            .. from point in remote
               from copy in point.Frames.Zip(point.Copies)
               where keepsAll
                   || wholeBackups.Contains(point.Id)
                   || kept.Contains(new DatedArchive(point.Id, copy.First, point.Time))
               select copy.Second,
        ];
    }

    private static List<DatedArchive> Dated(IEnumerable<RestorePoint> points) =>
        [
            .. points
                .SelectMany(point => point.Frames, (point, frame) => new DatedArchive(point.Id, frame, point.Time))
                .Distinct(),
        ];
}
