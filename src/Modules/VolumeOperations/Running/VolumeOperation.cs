using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Modules.VolumeOperations.Running;

/// <summary>
/// Work on volumes and containers that belongs to no job, while it runs. Both engines share one undo log.
/// </summary>
internal sealed record VolumeOperation(EngineContext Source, EngineContext Target)
{
    public UndoLog UndoLog => Target.UndoLog;

    /// <summary>
    /// Call this before volumes are created on the target, so that they are removed again unless they get filled.
    /// </summary>
    public void RecordNewVolumes(IReadOnlyList<string> names) =>
        UndoLog.Record(new NewTargets(Folders: [], names, Target.Engine.Address));

    public void KeepNewVolumes() => UndoLog.RemoveAll<NewTargets>();
}
