using System.Diagnostics.CodeAnalysis;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Restoring;

/// <summary>Picks the restore point that <c>--backup</c> means from what a <see cref="BackupCatalog"/> lists.</summary>
/// <param name="fromFlag">The catalog's <see cref="BackupCatalog.FromFlag"/>.</param>
internal sealed class RestorePointSelector(
    StateStore states, TimeProvider clock, Job job, JobPart origin, string fromFlag)
{
    public static bool MeansLatest([NotNullWhen(false)] string? id) =>
        id is null || id.Equals("latest", StringComparison.OrdinalIgnoreCase);

    /// <summary>
    /// Translates the ids <c>mirror</c> and <c>mirror/ID</c>, by which version 3.0.0 named the newest backup, and any
    /// other, in the mirror of a repository.
    /// </summary>
    public string? CurrentId(string? id) => id?.Split('/', 2) switch
    {
        [MirrorCopy.Id] when RemoteRepository.Reads(job, origin) => "latest",
        [MirrorCopy.Id, var inner] when RemoteRepository.Reads(job, origin) => inner,
        _ => id,
    };

    /// <param name="id">A backup's id or file name, or null or "latest" for the newest.</param>
    public RestorePoint Choose(IReadOnlyList<RestorePoint> points, string? id)
    {
        if (points.Count == 0)
        {
            throw MissingBackups.NoneIn(job, origin);
        }

        if (MeansLatest(id))
        {
            // A backup that is dated in the future is from before the clock was set back, and need not be the newest.
            var recorded = points[0].Time > clock.GetUtcNow() ? states.Load(job).NewestBackup : null;
            return points.FirstOrDefault(point => point.Id == recorded)
                ?? points.FirstOrDefault(point => point.Flaw != Flaw.Partial)
                ?? points[0];
        }

        // A backup that was made under another host name has that name after the id that it had there.
        return points.FirstOrDefault(point => point.Id == id)
            ?? points.FirstOrDefault(point => point.Id.Split('@')[0] == id)
            ?? points.Where(point => point.Copies.Contains(id)).Select(point => point with { Copies = [id] })
                .FirstOrDefault()
            ?? RemoteStore.Within(points, id)
            ?? throw new UsageException(
                $"{job.Name} has no restore point \"{id}\". `vbackup backups -n {job.Name}{fromFlag}` lists them.");
    }

    /// <summary>
    /// As <see cref="Choose"/>, but the latest is never damaged or under suspicion. Such a backup has to be named.
    /// </summary>
    public RestorePoint ChooseTrusted(IReadOnlyList<RestorePoint> points, string? id)
    {
        if (!MeansLatest(id) || points.Count == 0)
        {
            return Choose(points, id);
        }

        var trusted = points.Where(point => !DoubtfulBackups.IsDoubtful(point)).ToList();
        if (trusted.Count == 0)
        {
            var elsewhere = origin is BackupPart && job.Syncs.Count > 0 ? "Try --from sync. " : "";
            var details = points.Any(point => point.Flaw == Flaw.Damaged)
                ? $"`vbackup verify -n {job.Name}{fromFlag}` names the damage. "
                : "";
            var subject = RestorePointNames.IsMirror(points[0]) ? "the mirror" : "every backup";
            throw new BackupException(
                $"{subject} in {job.PlaceOf(origin)} is {DoubtfulBackups.Doubt(points)}. "
                + $"{details}{elsewhere}{DoubtfulBackups.HowToName(points[0].Id)}");
        }

        return Choose(trusted, id);
    }
}
