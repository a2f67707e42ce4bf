using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Planning.Guards;

/// <summary>Estimates a baseline from a backup itself, if the guards have no record of that backup.</summary>
internal static class StoredBaselines
{
    // Headers and padding make the archive of a tiny source larger than that source.
    private const long ArchiveOverhead = 1_000_000;

    /// <summary>
    /// Estimates from an archive's manifest or, for an archive of 2.x, from its size. Compression only lowers the
    /// estimate.
    /// </summary>
    public static Baseline OfArchive(RestorePoint archive)
    {
        var bytes = archive.LeastBytes ?? Math.Max(0, (archive.Size ?? 0) - ArchiveOverhead);
        var total = new SourceProfile(new SourceSize(archive.Entries ?? 0, bytes))
        {
            CountsFolders = archive.Entries is not null,
        };
        return new Baseline(archive.Time, []) { Total = total };
    }

    /// <param name="time">When the files were stored. By default, the time of the newest file.</param>
    public static Baseline OfFiles(IReadOnlyList<StoredFile> files, DateTimeOffset? time)
    {
        var total = new SourceProfile(new SourceSize(files.Count, files.Sum(file => file.Size)))
        {
            Oldest = files.Min(file => (DateTimeOffset?)file.Modified),
        };

        // Listings round their times down to the second.
        var stored = time ?? files.Select(file => file.Modified).DefaultIfEmpty(DateTimeOffset.UnixEpoch).Max();
        return new Baseline(stored.AddSeconds(1), []) { Total = total };
    }
}
