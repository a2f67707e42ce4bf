namespace VBackup.Core.State.Undo.Entries;

/// <summary>
/// Containers that a migration starts on the target. Until the entry is removed, they may run on both engines.
/// </summary>
/// <param name="Containers">The names, in the order in which the containers are started.</param>
internal sealed record PendingCutover(IReadOnlyList<string> Containers, string SourceEngine, string TargetEngine)
    : UndoEntry;
