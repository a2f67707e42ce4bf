using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Containers;

/// <summary>Makes calls that run in one of the user's containers, with its environment.</summary>
/// <param name="user">Null for the container's own.</param>
internal sealed class ContainerShell(IContainerEngine engine, Container container, string? user, TimeSpan timeLimit)
{
    /// <summary>Several that run under one name are replicas or a group. Each gets a shell.</summary>
    /// <param name="key">Where the name stands, for the message.</param>
    public static async Task<IReadOnlyList<ContainerShell>> OpenAsync(
        IContainerEngine engine, string name, string key, string? user, TimeSpan timeLimit, CancellationToken cancel)
    {
        var found = await engine.RequireAsync(name, key, cancel);
        var running = found.Where(one => one is { State: ContainerState.Running, IsRestarting: false }).ToList();
        return running.Count > 0
            ? running.ConvertAll(one => new ContainerShell(engine, one, user, timeLimit))
            : throw new BackupException(found[0].IsRestarting
                ? $"the container {found[0].Name} keeps exiting, and {key} needs it. See `docker logs {found[0].Name}`."
                : $"the container {found[0].Name} is {Words.Of(found[0].State)}, and {key} needs it. Start it.");
    }

    public Container Container => container;

    /// <param name="what">For messages.</param>
    public ToolCall Call(string what, string script, params string[] arguments) => new(new Tool("sh"), ["-c", script, "sh", .. arguments])
    {
        Name = $"{what} in {container.Name}",
        Environment = [],
        TimeLimit = timeLimit,
        StartElsewhere = call => engine.ExecAsync(container, user, call),
    };
}
