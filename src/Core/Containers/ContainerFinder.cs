using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;

namespace VBackup.Core.Containers;

/// <summary>Looks up the containers that a step has to hold.</summary>
internal static class ContainerFinder
{
    public const string Auto = "auto";

    /// <summary>The listed ones in their order or, with <c>auto</c>, also all that write to the sources, by dependencies.</summary>
    public static async Task<IReadOnlyList<Container>> ForStepAsync(
        IContainerEngine engine, Setup setup, IReadOnlyList<SourceView> sources, CancellationToken cancel)
    {
        var listed = await RequireAsync(engine, setup.Containers.Where(name => name != Auto), cancel);
        if (!setup.Containers.Contains(Auto))
        {
            return listed;
        }

        var active = await engine.ListActiveAsync(cancel);
        List<string> directories = [.. sources.SelectMany(source => new[] { source.Directory, source.BoundFolder }).OfType<string>()];

        // To 2.x, it was a name like any other.
        return InStopOrder(
            [.. listed, .. active.Where(container => container.Name == Auto || Writes(container, directories))], active, setup.Mode);
    }

    /// <summary>All of them, before any is touched. A name that matches nothing may mean that the real one keeps writing.</summary>
    private static async Task<IReadOnlyList<Container>> RequireAsync(
        IContainerEngine engine, IEnumerable<string> names, CancellationToken cancel)
    {
        var containers = new List<Container>();
        foreach (var name in names)
        {
            containers.Add(await engine.FindContainerAsync(name, cancel)
                ?? throw new BackupException(
                    $"the container \"{name}\" does not exist. Correct setup.containers; `docker ps -a` lists the names."));
        }

        return [.. containers.DistinctBy(container => container.Id)];
    }

    /// <summary>The listed ones that exist, then every other that can write to one of the directories.</summary>
    public static async Task<IReadOnlyList<Container>> ForRestoreAsync(
        IContainerEngine engine, IEnumerable<string> names, IReadOnlyList<string> directories, CancellationToken cancel)
    {
        var containers = new List<Container?>();
        foreach (var name in names)
        {
            containers.Add(await engine.FindContainerAsync(name, cancel));
        }

        var active = await engine.ListActiveAsync(cancel);
        var writers = active.Where(container => Writes(container, directories)).ToList();

        // A frozen process would wake up with the replaced files still open, and write to those.
        if (writers.Find(writer => !writer.IsSelf && (writer.IsDisposable || writer.State == ContainerState.Paused)) is { } stuck)
        {
            var why = stuck.IsDisposable ? "a stop would delete or replace it" : "it is paused";
            throw new BackupException(
                $"the container {stuck.Name} can write to the data to be restored, and {why}. Stop it yourself, or use --restore-to.");
        }

        return InStopOrder([.. containers.OfType<Container>(), .. writers], active, HoldMode.Stop);
    }

    private static bool Writes(Container container, IReadOnlyList<string> directories) =>
        container.WritablePaths.Select(Paths.Real).Any(path => directories.Any(directory => Paths.Overlap(path, directory)));

    /// <summary>Each before those that it needs, and joined by those that use its network. Otherwise the order stays.</summary>
    private static List<Container> InStopOrder(List<Container> wanted, IReadOnlyList<Container> active, HoldMode mode)
    {
        var (ordered, seen) = (new List<Container>(), new HashSet<string>());
        var cutOff = active.Where(other => wanted.Exists(container => IsStopped(container) && container.IsCalled(other.NetworkOf)));
        var held = wanted.Concat(cutOff).Select(container => container.Id).ToHashSet();
        wanted.ForEach(Visit);
        return ordered.FindAll(container => held.Contains(container.Id));

        bool IsStopped(Container container) => mode == HoldMode.Stop && ContainerHold.WouldHold(container) && !container.IsDisposable;

        void Visit(Container container)
        {
            if (seen.Add(container.Id))
            {
                active.Where(other => other.Needs.Append(other.NetworkOf).Any(container.IsCalled)).ToList().ForEach(Visit);
                ordered.Add(container);
            }
        }
    }
}
