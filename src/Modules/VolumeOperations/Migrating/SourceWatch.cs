using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Modules.VolumeOperations.Running;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>
/// Notices what others do to the moving containers on the source. A migration may take hours, in which an updater or a service manager
/// can start or replace one. What that writes would be lost, and both engines would run it.
/// </summary>
internal sealed class SourceWatch(EngineContext source, MigrationPayload payload)
{
    private readonly Dictionary<string, string> _lastStarts = [];

    /// <summary>Once they are held, and before the last pass. Throws unless they are as the plan found them.</summary>
    public async Task BeginAsync(CancellationToken cancel)
    {
        foreach (var planned in payload.Containers.Select(one => one.Container))
        {
            var (now, isHeld) = (await source.Engine.FindContainerAsync(planned.Name, cancel), source.Stopper.HasStopped(planned));
            var hasRun = isHeld || now?.State == ContainerState.Running;
            if ((now is null ? !isHeld : now.Id != planned.Id)
                || (payload.Successors.Count > 0 && (payload.Successors.Contains(planned.Name) ? !isHeld : hasRun)))
            {
                throw new BackupException(
                    $"something else has started, stopped or replaced {planned.Name} on the source meanwhile. Run this again.");
            }

            _lastStarts[planned.Name] = now?.StartedAt ?? "";
        }
    }

    /// <summary>Throws if one has run since, so that the source carries on. It cannot if it is out of reach, or one was removed.</summary>
    public async Task RequireNoneRanAsync(CancellationToken cancel)
    {
        var (ran, canCarryOn) = (new List<string>(), true);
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
            source.Step.Warn($"cannot tell whether {Words.List(payload.Successors)} stayed stopped on the source: {error.Message}");
            canCarryOn = false;
        }

        if (ran.Count > 0)
        {
            var problem = $"something else has started {Words.List(ran)} on the source meanwhile";
            source.Step.Fail(canCarryOn
                ? throw new BackupException($"{problem}, so the source carries on.")
                : $"{problem}. The source cannot carry on whole, so the target takes over without what was written since");
        }
    }
}
