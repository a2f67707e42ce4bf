namespace VBackup.Core.State.Undo.Entries;

/// <summary>
/// The dumps and the project manifest that a backup writes for itself, and that have to be removed after it.
/// </summary>
internal sealed record GeneratedSources : UndoEntry
{
    /// <summary>
    /// The path is the same at each run, because borg and restic recognise unchanged files by their paths.
    /// </summary>
    public static string FolderIn(string stateDirectory) => Path.Join(stateDirectory, "made");
}
