using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.State.Undo.Entries;

/// <summary>The stages and snapshots that have to be removed.</summary>
internal sealed record SourceCopies(IReadOnlyList<string> Folders, IReadOnlyList<SnapshotName> Snapshots)
    : UndoEntry, ISelfValidating
{
    // What the entry names is deleted, so a damaged entry must not be able to name anything else.
    bool ISelfValidating.IsSound => Folders.All(CopyFolders.IsOwn) && Snapshots.All(CopyFolders.IsOwn);
}
