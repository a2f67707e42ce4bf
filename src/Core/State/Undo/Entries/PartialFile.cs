using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Undo.Entries;

/// <summary>
/// The file that an export writes before it has its final name. It has to be removed if the export does not finish.
/// </summary>
internal sealed record PartialFile(string Path) : UndoEntry, ISelfValidating
{
    public const string Ending = ".vbackup-partial";

    bool ISelfValidating.IsSound => Path.EndsWith(Ending, StringComparison.Ordinal);
}
