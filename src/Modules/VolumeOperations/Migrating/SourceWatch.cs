using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Modules.VolumeOperations.Running;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>
/// Notices what others do to the moving containers on the source. A migration may take hours,
/// in which an updater or a service manager can start or replace one.
/// What such a container writes would be lost, and both engines would run it.
/// </summary>
internal sealed class SourceWatch(EngineContext source, MigrationPayload payload)
{
    private readonly Dictionary<string, string> _lastStarts = [];

    /// <summary>
    /// Call this once the containers are stopped, before the last pass. Throws unless they are as the plan found them.
    /// </summary>
    public async Task BeginAsync(CancellationToken cancel)
    {
        foreach (var planned in payload.Containers.Select(one => one.Container))
        {
            var now = await source.Engine.FindContainerAsync(planned.Name, cancel);
            var isStoppedByUs = source.Stopper.HasStopped(planned);
            var wasRunning = isStoppedByUs || now?.State == ContainerState.Running;
            var isRemovedOrReplaced = now is null ? !isStoppedByUs : now.Id != planned.Id;
            var hasOtherState = payload.Successors.Contains(planned.Name) ? !isStoppedByUs : wasRunning;
            if (isRemovedOrReplaced || (payload.Successors.Count > 0 && hasOtherState))
            {
                throw new BackupException(
                    $"something else has started, stopped or replaced {planned.Name} on the source meanwhile. "
                    + "Run this again.");
            }

            _lastStarts[planned.Name] = now?.StartedAt ?? "";
        }
    }

    /// <summary>
    /// Throws if a container has run on the source since <see cref="BeginAsync"/>, so that the source carries on. If
    /// the source is out of reach or has lost a container, it cannot carry on, and the step is only marked as failed.
    /// </summary>
    public async Task RequireNoneRanAsync(CancellationToken cancel)
    {
        var ran = new List<string>();
        var canCarryOn = true;
        try
        {
            foreach (var (name, lastStart) in _lastStarts)
            {
                var now = await source.Engine.FindContainerAsync(name, cancel);
                canCarryOn &= now is not null || !payload.Successors.Contains(name);
                if (now is not null && (now.State == ContainerState.Running || now.StartedAt != lastStart))
                {
                    ran.Add(name);
                }
            }
        }
        catch (BackupException error)
        {
            source.Step.Warn(
                $"cannot tell whether {Words.List(payload.Successors)} stayed stopped on the source: {error.Message}");
            canCarryOn = false;
        }

        if (ran.Count > 0)
        {
            var problem = $"something else has started {Words.List(ran)} on the source meanwhile";
            if (canCarryOn)
            {
                throw new BackupException($"{problem}, so the source carries on.");
            }

            source.Step.Fail(
                $"{problem}. The source cannot carry on whole, "
                + "so the target takes over without what was written since");
        }
    }
}
