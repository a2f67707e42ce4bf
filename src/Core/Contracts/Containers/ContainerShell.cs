using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Containers;

/// <summary>Makes calls that run in one of the user's containers, with its environment.</summary>
/// <param name="user">The user to run as. Null for the container's default user.</param>
internal sealed class ContainerShell(IContainerEngine engine, Container container, string? user, TimeSpan timeLimit)
{
    /// <summary>
    /// Opens a shell for each running container that a name stands for. Replicas and groups give several.
    /// </summary>
    /// <param name="key">The config key that holds the name, for the error message.</param>
    public static async Task<IReadOnlyList<ContainerShell>> OpenAsync(
        IContainerEngine engine, string name, string key, string? user, TimeSpan timeLimit, CancellationToken cancel)
    {
        var found = await engine.RequireAsync(name, key, cancel);
        var running = found.Where(container => container is { State: ContainerState.Running, IsRestarting: false })
            .ToList();
        if (running.Count > 0)
        {
            return running.ConvertAll(container => new ContainerShell(engine, container, user, timeLimit));
        }

        var first = found[0];
        if (first.IsRestarting)
        {
            throw new BackupException(
                $"the container {first.Name} keeps exiting, and {key} needs it. See `docker logs {first.Name}`.");
        }

        throw new BackupException(
            $"the container {first.Name} is {Words.Of(first.State)}, and {key} needs it. Start it.");
    }

    public Container Container => container;

    /// <param name="what">What messages call the script.</param>
    public ToolCall Call(string what, string script, params string[] arguments) =>
        new(new Tool("sh"), ["-c", script, "sh", .. arguments])
        {
            Name = $"{what} in {container.Name}",
            Environment = [],
            TimeLimit = timeLimit,
            StartElsewhere = call => engine.ExecAsync(container, user, call),
        };
}
