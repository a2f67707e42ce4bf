using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Engine.Swapping;

namespace VBackup.Modules.VolumeOperations.Running;

/// <summary>One engine's part in an errand, with its own helpers and journals.</summary>
internal sealed class EngineContext
{
    public EngineContext(Host host, StepId id, string folder, bool isTarget)
    {
        (Engine, Folder, Step) = (host.Engine, folder, host.NewStep(id, changesVolumes: isTarget));
        Hold = new ContainerStopper(Engine, folder, host.Clock, Step);
    }

    public IContainerEngine Engine { get; }

    /// <summary>For its journals.</summary>
    public string Folder { get; }

    public StepContext Step { get; }

    public ContainerStopper Hold { get; }

    /// <summary>Starts what is still held, removes the helpers, and tells the errand's step all that went wrong.</summary>
    public async Task EndAsync(StepContext whole)
    {
        await using (Step)
        {
            if (new Swap(Folder, Step.Files).IsHalfDone)
            {
                Step.Fail(Swap.StaysStopped);
            }
            else
            {
                await Hold.ReleaseAsync();
                await Hold.WarnOfExitedAsync();
            }
        }

        whole.Adopt(Step);
    }
}
