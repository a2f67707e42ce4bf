using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Containers;

/// <summary>Looks up the containers that a step has to stop or pause.</summary>
internal static class ContainerFinder
{
    /// <summary>
    /// The containers of <c>setup.containers</c>, in the listed order. If the list has <c>auto</c> or another group,
    /// all are ordered by their dependencies instead.
    /// </summary>
    public static async Task<IReadOnlyList<Container>> ForStepAsync(
        IContainerEngine engine, Setup setup, IReadOnlyList<SourceView> sources, CancellationToken cancel)
    {
        // All names are looked up before any container is stopped. A name that matches nothing fails the step,
        // because the container that was meant may keep writing.
        var listed = new List<Container>();
        foreach (var name in setup.Containers)
        {
            // In 2.x, "auto" and "none" were ordinary names, so a container of that name still counts.
            var matches = name is ContainerNames.Auto or ContainerNames.None
                ? await engine.SelectAsync(name, cancel)
                : await engine.RequireAsync(name, "setup.containers", cancel);
            listed.AddRange(matches);
        }

        if (!setup.Containers.Any(ContainerNames.IsGroup))
        {
            return [.. listed.DistinctBy(container => container.Id)];
        }

        var active = await engine.ListActiveAsync(cancel);
        var writers = setup.Containers.Contains(ContainerNames.Auto)
            ? await WritersAsync(engine, active, sources, cancel)
            : [];
        return InStopOrder([.. listed, .. writers], active, setup.Mode);
    }

    /// <summary>
    /// Whether <c>setup.containers</c> stands for this container, which may have been created after the step began.
    /// </summary>
    public static bool IsNamed(Container container, Setup setup, IReadOnlyList<SourceView> sources) =>
        setup.Containers.Any(container.Matches)
        || (setup.Containers.Contains(ContainerNames.Auto) && Writes(container, sources));

    /// <summary>The candidates that can write to the sources, also through a volume that binds a folder.</summary>
    public static async Task<List<Container>> WritersAsync(
        IContainerEngine engine, IReadOnlyList<Container> candidates, IReadOnlyList<SourceView> sources,
        CancellationToken cancel)
    {
        var mounted = await MountedFolders.ReadAsync(engine, candidates, cancel);
        return [.. candidates.Where(container => Writes(container, sources, mounted))];
    }

    /// <summary>
    /// A warning for each running container that can write to a source, and is not among those to stop.
    /// </summary>
    public static async Task<IEnumerable<string>> UnstoppedWritersAsync(
        IContainerEngine engine, IReadOnlyList<Container> toStop, IReadOnlyList<SourceView> sources,
        CancellationToken cancel) =>
        from container in await WritersAsync(engine, await engine.ListActiveAsync(cancel), sources, cancel)
        where ContainerStopper.CanBeStopped(container) && toStop.All(other => other.Id != container.Id)
        select $"{container.Name} can write to the sources and is not stopped, "
            + "so its files may be caught half written. "
            + "Add it, or \"auto\", to setup.containers; \"none\" there accepts this";

    /// <summary>
    /// The containers to stop for a restore: the named containers that exist, every other container that the swap would
    /// disturb, and the clients of the databases.
    /// </summary>
    /// <param name="databases">
    /// The containers that are to load a dump. They keep running, unless their own files are replaced.
    /// </param>
    public static async Task<IReadOnlyList<Container>> ForRestoreAsync(
        IContainerEngine engine, IEnumerable<string> names, IReadOnlyList<ReplacedPath> paths,
        IReadOnlyList<Container> databases, CancellationToken cancel)
    {
        var listed = new List<Container>();
        foreach (var name in names)
        {
            listed.AddRange(await engine.SelectAsync(name, cancel));
        }

        var active = await engine.ListActiveAsync(cancel);
        List<SourceView> views = [.. paths.Select(path => new SourceView("", path.Full, []))];
        var mounted = await MountedFolders.ReadAsync(engine, active, cancel);
        var writers = active.Where(container => Writes(container, views, mounted)).ToList();

        // A frozen process would wake up with the replaced files still open, and write to those.
        if (writers.Find(writer => !writer.IsSelf && (writer.IsDisposable || writer.State == ContainerState.Paused))
            is { } stuck)
        {
            var why = stuck.IsDisposable ? "a stop would delete or replace it" : "it is paused";
            throw new BackupException(
                $"the container {stuck.Name} can write to the data to be restored, and {why}. "
                + "Stop it yourself, or use --restore-to.");
        }

        var clients = active.Where(container => databases.Any(database => container.Needs.Any(database.IsCalled)));
        var others = listed.Concat(clients).Where(container => databases.All(database => database.Id != container.Id));

        // A mount follows a folder that is renamed, so even a container that only reads would keep the old data.
        var readers = active.Where(container => !container.IsDisposable
            && mounted.Of(container).Any(folder => paths.Any(path => path.Moves(folder))));
        return InStopOrder([.. others, .. writers, .. readers], active, StopMode.Stop);
    }

    /// <summary>
    /// The running and paused containers that use any of the volumes, if only to read, or are named in <paramref
    /// name="further"/>.
    /// </summary>
    public static async Task<IReadOnlyList<Container>> ForVolumesAsync(
        IContainerEngine engine, IReadOnlyList<Volume> volumes, StopMode mode, IEnumerable<string> further,
        CancellationToken cancel)
    {
        var active = await engine.ListActiveAsync(cancel);
        var wanted = active.Where(
            container => further.Contains(container.Name) || volumes.Any(volume => Uses(container, volume)));
        return InStopOrder(LatestFirst(wanted), active, mode);
    }

    public static bool Uses(Container container, Volume volume) =>
        container.Mounts.Any(mount => mount.Source == volume.Name) || Writes(container, volume);

    public static bool Writes(Container container, Volume volume) =>
        container.Mounts.Any(mount => mount.Writable && mount.Source == volume.Name)
        || (volume.BoundFolder is { } folder && Writes(container, [new SourceView("", Paths.Real(folder), [])]));

    /// <summary>
    /// Puts each container after the containers that it needs. Otherwise they are in the order of their creation,
    /// because not every dependency is declared.
    /// </summary>
    public static List<Container> InStartOrder(IReadOnlyList<Container> containers) =>
        [.. Enumerable.Reverse(InStopOrder(LatestFirst(containers), containers, StopMode.Stop))];

    private static List<Container> LatestFirst(IEnumerable<Container> containers) =>
        [.. containers.OrderByDescending(container => container.Created)];

    private static bool Writes(Container container, IReadOnlyList<SourceView> sources, MountedFolders mounted) =>
        Writes(container, sources)
        || mounted.WritableBy(container).Any(folder => sources.Any(source => source.Overlaps(folder)));

    private static bool Writes(Container container, IReadOnlyList<SourceView> sources) =>
        container.WritablePaths.Select(Paths.Real).Any(path => sources.Any(source => source.Overlaps(path)));

    /// <summary>
    /// Puts each container before the containers that it needs, and otherwise keeps the order. Adds the containers that
    /// a stop would cut off.
    /// </summary>
    private static List<Container> InStopOrder(List<Container> wanted, IReadOnlyList<Container> active, StopMode mode)
    {
        var ordered = new List<Container>();
        var seen = new HashSet<string>();
        var cutOff = active.Where(other =>
            wanted.Exists(container => IsStopped(container) && other.NamespaceOwners.Any(container.IsCalled)));
        var idsToStop = wanted.Concat(cutOff).Select(container => container.Id).ToHashSet();
        foreach (var container in wanted)
        {
            Visit(container);
        }

        return ordered.FindAll(container => idsToStop.Contains(container.Id));

        bool IsStopped(Container container) =>
            mode == StopMode.Stop && ContainerStopper.CanBeStopped(container) && !container.IsDisposable;

        void Visit(Container container)
        {
            if (seen.Add(container.Id))
            {
                foreach (var dependent in active.Where(other => other.Needs.Any(container.IsCalled)))
                {
                    Visit(dependent);
                }

                ordered.Add(container);
            }
        }
    }
}
