namespace VBackup.X;

/// <summary>The stages and snapshots that have to be removed.</summary>
internal sealed record SourceCopies(IReadOnlyList<string> Folders, IReadOnlyList<SnapshotName> Snapshots) : UndoEntry, ISelfValidating
{
    // The folders are deleted, so a damaged entry must not be able to name anything else.
    bool ISelfValidating.IsSound => Folders.All(
        folder => folder.StartsWith('/') && Path.GetFileName(folder).StartsWith(SourceCopy.FolderPrefix, StringComparison.Ordinal));
}
