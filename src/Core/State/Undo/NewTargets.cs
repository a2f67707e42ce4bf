using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.State.Undo;

/// <summary>
/// The folders and volumes that a restore creates. If the restore fails they are removed again, because an empty one could pass
/// for the real data with an application, or at the next backup.
/// </summary>
/// <param name="Folders">Absolute paths. A folder is listed before the folder that holds it.</param>
/// <param name="Engine">The address of the engine that has the volumes.</param>
internal sealed record NewTargets(IReadOnlyList<string> Folders, IReadOnlyList<string> Volumes, string? Engine)
{
    /// <summary>The folders that do not exist yet among these and their parents, in the order in which they can be removed.</summary>
    public static List<string> MissingFolders(IEnumerable<string> folders) =>
    [
        .. folders.SelectMany(folder => Paths.Above(folder).Prepend(folder))
            .Where(folder => !Path.Exists(folder))
            .Distinct()
            .OrderByDescending(folder => folder.Length),
    ];

    public void RemoveEmptyFolders()
    {
        foreach (var folder in Folders.Select(RawPath.From).Where(folder => FileStatus.Of(folder) is { IsDirectory: true }))
        {
            // This fails, as it should, for a folder that has been filled or has become a mount point.
            _ = Libc.Remove(folder.ToNative());
        }
    }
}
