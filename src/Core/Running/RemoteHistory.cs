using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;

namespace VBackup.Core.Running;

/// <summary>Applies a sync's <c>keep</c> to the archives at its destination.</summary>
internal static class RemoteHistory
{
    /// <summary>
    /// The archives that it no longer keeps, with their metadata. What is not recognized as an archive is never among them.
    /// </summary>
    public static IReadOnlySet<string> Expired(
        Job job, CalendarRetention keep, IReadOnlyList<StoredFile> files, IReadOnlySet<string> damaged)
    {
        var points = ((IFileBasedBackup)job.Backup!.Module.Instance).Recognize(job.Store, files);
        var complete = points.Where(point => point.Flaw != Flaw.Partial).ToList();
        var good = complete.FindAll(point => !point.Copies.All(damaged.Contains));

        // A damaged one takes no place from a good one, and stays for as long as it would have.
        var kept = Kept(good).Concat(Kept(complete).Except(good.Select(point => point.Id)));
        var expired = points.ExceptBy(kept, point => point.Id).SelectMany(point => point.Copies).ToHashSet();
        return files.Select(file => file.Path)
            .Where(path => expired.Contains(
                Paths.Below(Store.MetadataFolder, path) is { } name ? Path.GetFileNameWithoutExtension(name) : path))
            .ToHashSet();

        IEnumerable<string> Kept(List<RestorePoint> among) =>
            keep.Select([.. among.Select(point => new DatedArchive(point.Id, "", point.Time))]).Select(archive => archive.Backup);
    }
}
