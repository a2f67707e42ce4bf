using VBackup.Core.Platform.Files;

namespace VBackup.Core.State.Undo.Entries;

/// <summary>
/// The folders and volumes that a restore or a volume operation creates. They are removed again unless they get filled,
/// because an application or the next backup could take an empty one for the real data.
/// </summary>
/// <param name="Folders">Absolute paths. A folder is listed before the folder that holds it.</param>
/// <param name="Engine">The address of the engine that has the volumes.</param>
internal sealed record NewTargets(IReadOnlyList<string> Folders, IReadOnlyList<string> Volumes, string? Engine)
    : UndoEntry
{
    /// <summary>
    /// The folders that do not exist yet among these and their parents, in the order in which they can be removed.
    /// </summary>
    public static List<string> MissingFolders(IEnumerable<string> folders) =>
    [
        .. folders.SelectMany(folder => Paths.Above(folder).Prepend(folder))
            .Where(folder => !Path.Exists(folder))
            .Distinct()
            .OrderByDescending(folder => folder.Length),
    ];
}
