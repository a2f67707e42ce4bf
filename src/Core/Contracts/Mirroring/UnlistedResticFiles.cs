using VBackup.Core.Files;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// Finds the files of a mirrored restic repository that the mirror's index does not list. restic writes such files
/// when it is run on the copy, and older ones are left when the mirror's index is lost. restic reads them all the same.
/// </summary>
internal static class UnlistedResticFiles
{
    /// <returns>Entries for the snapshots, index files and packs. Packs alone do no harm, and are not sought.</returns>
    public static async Task<List<MirrorEntry>> FindAsync(Mirror mirror, CancellationToken cancel)
    {
        if (!AmongListedFiles(mirror).Any(entry => RepositoryLayout.StageOf(entry) != SendingStage.Data))
        {
            return [];
        }

        await mirror.ListAsync(folder => folder.Split('/') is ["data"] or ["data", { Length: 2 }], cancel);
        return [.. AmongListedFiles(mirror)];
    }

    private static IEnumerable<MirrorEntry> AmongListedFiles(Mirror mirror) =>
        from file in mirror.Files.Values
        where file.Path.EndsWith(mirror.Extension, StringComparison.Ordinal)
        let path = file.Path[..^mirror.Extension.Length]
        let hash = RepositoryLayout.HashIn(path)
        where hash is not null && !mirror.Entries.ContainsKey(path) && mirror.OtherIndexWith(file.Path) is null
        let entry = MirrorEntry.Of(RawPath.From(path), file)
        where RepositoryLayout.StageOf(entry) != SendingStage.Keys
        select mirror.Extension.Length == 0 ? entry.Stored((file.Size, hash)) : entry;
}
