using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.State.Undo;

namespace VBackup.Modules.VolumeOperations.Running;

/// <summary>One engine's part in a volume operation, with its own helper containers and its own downtime.</summary>
/// <param name="isSource">Whether the operation only reads this engine's volumes.</param>
internal sealed class EngineContext(IContainerEngine engine, StepContext step, UndoLog undoLog, bool isSource)
{
    public IContainerEngine Engine => engine;

    public StepContext Step => step;

    public UndoLog UndoLog => undoLog;

    public ContainerStopper Stopper { get; } = new(engine, undoLog, step, isSource);
}
