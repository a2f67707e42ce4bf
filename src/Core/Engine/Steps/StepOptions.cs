using VBackup.Core.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Tools;
using VBackup.Core.State.Locks;

namespace VBackup.Core.Engine.Steps;

/// <summary>What the caller of a step has prepared for it.</summary>
internal sealed record StepOptions
{
    /// <summary>The frames that are due.</summary>
    public IReadOnlyList<Frame> Frames { get; init; } = [];

    /// <summary>Connections that outlast the step.</summary>
    public Connections? Connections { get; init; }

    /// <summary>The step's locks. A step that is abandoned keeps some of them.</summary>
    public HeldLock? Lock { get; init; }

    public Liveness Liveness { get; init; } = new();
}
