using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Planning.Guards;

/// <summary>
/// What becomes of the files in a mirror that the sending side does not have, if the sync may delete.
/// </summary>
/// <param name="Kept">Archives and their manifests that have yet to age out.</param>
/// <param name="Deleted">All the other files.</param>
internal sealed record MirrorPlan(IReadOnlyList<string> Kept, IReadOnlyList<string> Deleted)
{
    /// <inheritdoc cref="SyncRequest.SharedArchives"/>
    public IReadOnlyList<IReadOnlyList<string>> SharedArchives { get; init; } = [];

    /// <param name="local">The backups in the store, as they will be when the sync runs.</param>
    /// <param name="pruned">
    /// The archives that still lie in the store, but that a backup would prune before the sync runs.
    /// </param>
    public static MirrorPlan For(
        Job job,
        SyncPart sync,
        SyncSubject subject,
        JobState state,
        DestinationReport report,
        IReadOnlyList<RestorePoint> local,
        IReadOnlySet<string> pruned)
    {
        var surplus = (report.Files ?? []).Select(file => file.Path)
            .Where(path => pruned.Contains(CopyRetention.ArchiveOf(path)) || !IsOnSendingSide(subject, path));
        if (job.Backup is not { Abilities.Archives: not null } backup)
        {
            return new MirrorPlan([], [.. surplus]);
        }

        var archives = report.Archives.SelectMany(point => point.Copies).ToHashSet();
        var kept = new CopyRetention(backup.Retention, local, report.Archives).Kept(sync.Keep, state);

        // With "keep", the destination has its own retention, and a file that vbackup cannot date is never deleted.
        var isKept = surplus.ToLookup(path => archives.Contains(CopyRetention.ArchiveOf(path))
            ? kept.Contains(CopyRetention.ArchiveOf(path))
            : sync.Keep is not null);
        return new MirrorPlan([.. isKept[true]], [.. isKept[false]])
        {
            // Only a manifest vouches that the names of a backup hold the same bytes.
            SharedArchives =
            [
                .. local.Where(point => point is { Sha256: not null, Copies.Count: > 1 })
                    .Select(point => LongestKeptFirst(point, backup.Retention)),
            ],
        };
    }

    /// <summary>
    /// Whether the sending side has this path. A path that the sync leaves out counts too, because the mirror leaves it
    /// alone.
    /// </summary>
    public static bool IsOnSendingSide(SyncSubject subject, string path)
    {
        // In a dry run, the backup that writes this file may be only planned.
        if (subject.IsStore && path == Store.GuardFileName(subject.Job))
        {
            return true;
        }

        return subject.Sources.Any(source =>
            (source.Name.Length == 0 ? path : Paths.Below(source.Name, path)) is { } within
            && (source.OwnPaths.Any(own => Paths.Below(own, within) is not null)
                || source.Files.Status(source.Root / RawPath.From(within)) is not null));
    }

    private static List<string> LongestKeptFirst(RestorePoint point, Retention retention)
    {
        return [.. point.Frames.Zip(point.Copies).OrderByDescending(DaysKept).Select(copy => copy.Second)];

        double DaysKept((string Frame, string Name) copy) => retention.Quotas
            .Where(quota => quota.Frame.Identifier == copy.Frame)
            .Sum(quota => quota.Frame.Interval.TotalDays * Math.Max(1, quota.Amount));
    }
}
