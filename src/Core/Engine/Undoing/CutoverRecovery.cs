using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.State.Undo;
using VBackup.Core.State.Undo.Entries;

namespace VBackup.Core.Engine.Undoing;

/// <summary>
/// Settles a <see cref="PendingCutover"/> that was cut off,
/// so that the migrated containers run on only one of the two engines.
/// </summary>
internal static class CutoverRecovery
{
    /// <param name="names">In the order in which the containers are started.</param>
    public static async Task StopAsync(IContainerEngine engine, IEnumerable<string> names)
    {
        foreach (var name in names.Reverse())
        {
            if (await FindActiveAsync(engine, name) is { } running)
            {
                await engine.ApplyAsync(running, ContainerAction.Stop);
            }
        }
    }

    /// <summary>
    /// Lets the target carry on if all containers run well there. Otherwise the replay goes on to start the source's.
    /// </summary>
    /// <returns>What was done, in words.</returns>
    public static async Task<string[]> SettleAsync(
        PendingCutover cutover, EnginePool engines, UndoLog log, StepContext step)
    {
        var source = engines.At(cutover.SourceEngine);
        var target = engines.At(cutover.TargetEngine);
        var names = cutover.Containers;

        // Asking for one container waits for a start that is still under way, whereas a list leaves that container out.
        var onTarget = new List<Container>();
        foreach (var name in names)
        {
            if (await FindActiveAsync(target, name) is { } active)
            {
                onTarget.Add(active);
            }
        }

        var stopper = new ContainerStopper(source, log, step, isSource: true);
        var owedOnSource = log.Open<StoppedContainers>().Where(entry => entry.AreOnSource)
            .SelectMany(entry => entry.Containers, (_, container) => container.Name)
            .ToList();
        if (onTarget.Count(RunsWell) == names.Count && names.All(owedOnSource.Contains))
        {
            stopper.KeepStopped(names);

            // After a power cut, the source's engine may have started the containers by itself.
            await step.FollowUpAsync(
                $"see that {Words.List(names)} stay stopped on the source", () => StopAsync(source, names));
            return [$"{Words.List(names)} running on the target, and left stopped on the source"];
        }

        // A container that the source neither runs nor is about to start has been switched over by hand since.
        var runningOnSource = (await source.ListActiveAsync(CancellationToken.None))
            .Select(container => container.Name);
        var onBoth = names
            .Intersect(owedOnSource.Concat(runningOnSource))
            .Intersect(onTarget.Select(container => container.Name))
            .ToList();
        await StopAsync(target, onBoth);
        return onBoth.Count > 0
            ? [$"stopped {Words.List(onBoth)} on the target, whose volumes keep what it wrote"]
            : [];
    }

    private static bool RunsWell(Container container) =>
        container is { State: ContainerState.Running, IsRestarting: false, Health: not ContainerHealth.Unhealthy };

    private static async Task<Container?> FindActiveAsync(IContainerEngine engine, string name) =>
        await engine.FindContainerAsync(name, CancellationToken.None) is { State: not ContainerState.Stopped } active
            ? active
            : null;
}
