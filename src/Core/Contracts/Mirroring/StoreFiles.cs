using System.Text.RegularExpressions;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Tells the files of a store from users' files, by their names.</summary>
internal static partial class StoreFiles
{
    private const string OfRestic = "(data/[0-9a-f]{2}|index|snapshots|keys|locks)/[0-9a-f]{64}";
    private const string OfBorg = @"data/\d+/\d+|(hints|index|integrity)\.\d+|nonce";

    /// <param name="isArchive">Recognises the job's archives. Null if the store is a repository.</param>
    public static bool Includes(MirrorEntry entry, Func<StoredFile, bool>? isArchive)
    {
        var file = new StoredFile(new RawPath(entry.Path).ToString(), entry.Status.Size, entry.Status.Modified);
        return Paths.Below(Store.MetadataFolder, file.Path) is not null
            || (isArchive?.Invoke(file) ?? RepositoryFile().IsMatch(file.Path));
    }

    [GeneratedRegex($@"^({OfRestic}|{OfBorg})\z")]
    private static partial Regex RepositoryFile();
}
