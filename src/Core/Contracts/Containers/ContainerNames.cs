namespace VBackup.Core.Contracts.Containers;

/// <summary>The ways to name containers in a job: a name, an id, <c>PROJECT/SERVICE</c>, or <c>label=KEY[=VALUE]</c>.</summary>
internal static class ContainerNames
{
    /// <summary>In <c>setup.containers</c>: all that write to the sources, and no further one even if it does.</summary>
    public const string Auto = "auto", None = "none";

    private const string LabelPrefix = "label=";

    /// <summary>Whether it may stand for several.</summary>
    public static bool IsGroup(string name) =>
        name == Auto || name.StartsWith(LabelPrefix, StringComparison.Ordinal) || name.TrimStart('/').Contains('/');

    public static bool Matches(this Container container, string name) =>
        !name.StartsWith(LabelPrefix, StringComparison.Ordinal) ? container.IsCalled(name.TrimStart('/'))
        : name[LabelPrefix.Length..].Split('=', 2) is var label && container.Labels.TryGetValue(label[0], out var value)
            && (label.Length == 1 || label[1] == value);

    /// <summary>In any state.</summary>
    public static async Task<IReadOnlyList<Container>> SelectAsync(this IContainerEngine engine, string name, CancellationToken cancel) =>
        name.StartsWith(LabelPrefix, StringComparison.Ordinal) ? await engine.ListAsync(name[LabelPrefix.Length..], cancel)
        : name.Split('/') is [{ Length: > 0 } project, _]
            ? [.. (await engine.ListAsync(Container.LabelOfProject(project), cancel)).Where(one => one.Service == name && !one.IsOneOff)]
        : await engine.FindContainerAsync(name, cancel) is { } found ? [found]
        : [];

    /// <param name="key">Where the name stands, for the message.</param>
    public static async Task<IReadOnlyList<Container>> RequireAsync(
        this IContainerEngine engine, string name, string key, CancellationToken cancel) =>
        await engine.SelectAsync(name, cancel) is { Count: > 0 } found ? found : throw new BackupException(
            $"{(IsGroup(name) ? $"no container matches \"{name}\"" : $"the container \"{name}\" does not exist")}. "
            + $"Create it, or correct {key}; `docker ps -a` lists the names.");
}
