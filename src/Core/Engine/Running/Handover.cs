using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Running;

/// <summary>The moment in which containers of the target take over from those of the source. Only one of the two sets may run on.</summary>
internal static class Handover
{
    /// <param name="names">In the order in which they are started.</param>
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

    /// <summary>Decides one that was cut off. If the source is to carry on, its journal still starts its containers.</summary>
    /// <returns>What was done, in words.</returns>
    public static async Task<string[]> SettleAsync(
        Host source, IContainerEngine target, IReadOnlyList<string> successors, string sourceFolder, StepContext step)
    {
        // One by one, because that waits for a start that is still under way, which a list leaves out.
        var there = new List<Container>();
        foreach (var name in successors)
        {
            if (await FindActiveAsync(target, name) is { } active)
            {
                there.Add(active);
            }
        }

        var owed = (ContainerJournal.Read(sourceFolder)?.Held ?? []).Select(held => held.Name).ToList();
        var sound = there.Count(
            one => one is { State: ContainerState.Running, IsRestarting: false, Health: not ContainerHealth.Unhealthy });
        if (sound == successors.Count && successors.All(owed.Contains))
        {
            // After a power cut, the source's engine may have started them by itself.
            new ContainerStopper(source.Engine, sourceFolder, source.Clock, step).Forget(successors);
            await step.FollowUpAsync(
                $"see that {Words.List(successors)} stay stopped on the source", () => StopAsync(source.Engine, successors));
            return [$"{Words.List(successors)} running on the target, and left stopped on the source"];
        }

        // One that the source neither runs nor is about to start has been switched over by hand since.
        var here = owed.Concat((await source.Engine.ListActiveAsync(CancellationToken.None)).Select(one => one.Name)).ToList();
        var twice = successors.Where(name => here.Contains(name) && there.Exists(one => one.Name == name)).ToList();
        await StopAsync(target, twice);
        return twice.Count > 0 ? [$"stopped {Words.List(twice)} on the target, whose volumes keep what it wrote"] : [];
    }

    private static async Task<Container?> FindActiveAsync(IContainerEngine engine, string name) =>
        await engine.FindContainerAsync(name, CancellationToken.None) is { State: not ContainerState.Stopped } active ? active : null;
}
