using VBackup.Core.Files;

namespace VBackup.Core.Containers;

/// <summary>Looks up the containers that a step has to hold.</summary>
internal static class ContainerFinder
{
    /// <summary>All of them, before any is touched. A name that matches nothing may mean that the real one keeps writing.</summary>
    public static async Task<IReadOnlyList<Container>> RequireAsync(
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

        var writers = (await engine.ListActiveAsync(cancel)).Where(Writes).ToList();

        // A frozen process would wake up with the replaced files still open, and write to those.
        if (writers.Find(writer => !writer.IsSelf && (writer.IsDisposable || writer.State == ContainerState.Paused)) is { } stuck)
        {
            var why = stuck.IsDisposable ? "a stop would delete or replace it" : "it is paused";
            throw new BackupException(
                $"the container {stuck.Name} can write to the data to be restored, and {why}. Stop it yourself, or use --restore-to.");
        }

        return [.. containers.OfType<Container>().Concat(writers).DistinctBy(container => container.Id)];

        bool Writes(Container container) =>
            container.WritablePaths.Select(Paths.Real).Any(path => directories.Any(directory => Paths.Overlap(path, directory)));
    }
}
