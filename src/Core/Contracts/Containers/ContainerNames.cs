namespace VBackup.Core.Contracts.Containers;

/// <summary>
/// The ways to name containers in a job: a name, an id, <c>PROJECT/SERVICE</c>, or <c>label=KEY[=VALUE]</c>.
/// </summary>
internal static class ContainerNames
{
    /// <summary>In <c>setup.containers</c>, stands for all containers that write to the sources.</summary>
    public const string Auto = "auto";

    /// <summary>
    /// In <c>setup.containers</c>, stands for no further container, even if some write to the sources.
    /// </summary>
    public const string None = "none";

    private const string LabelPrefix = "label=";

    /// <summary>Whether a name may stand for several containers.</summary>
    public static bool IsGroup(string name) =>
        name == Auto || name.StartsWith(LabelPrefix, StringComparison.Ordinal) || name.TrimStart('/').Contains('/');

    public static bool Matches(this Container container, string name)
    {
        if (!name.StartsWith(LabelPrefix, StringComparison.Ordinal))
        {
            return container.IsCalled(name.TrimStart('/'));
        }

        var keyAndValue = name[LabelPrefix.Length..].Split('=', 2);
        return container.Labels.TryGetValue(keyAndValue[0], out var value)
            && (keyAndValue.Length == 1 || keyAndValue[1] == value);
    }

    /// <summary>Finds the containers that a name stands for, whatever their state.</summary>
    public static async Task<IReadOnlyList<Container>> SelectAsync(
        this IContainerEngine engine, string name, CancellationToken cancel)
    {
        if (name.StartsWith(LabelPrefix, StringComparison.Ordinal))
        {
            return await engine.ListAsync(name[LabelPrefix.Length..], cancel);
        }

        if (name.Split('/') is [{ Length: > 0 } project, _])
        {
            var ofProject = await engine.ListAsync(Container.LabelOfProject(project), cancel);
            return [.. ofProject.Where(container => container.Service == name && !container.IsOneOff)];
        }

        var found = await engine.FindContainerAsync(name, cancel);
        return found is null ? [] : [found];
    }

    /// <summary>Finds the containers that a name stands for, and throws if there are none.</summary>
    /// <param name="key">The config key that holds the name, for the error message.</param>
    public static async Task<IReadOnlyList<Container>> RequireAsync(
        this IContainerEngine engine, string name, string key, CancellationToken cancel)
    {
        var found = await engine.SelectAsync(name, cancel);
        if (found.Count == 0)
        {
            var problem = IsGroup(name)
                ? $"no container matches \"{name}\""
                : $"the container \"{name}\" does not exist";
            throw new BackupException($"{problem}. Create it, or correct {key}; `docker ps -a` lists the names.");
        }

        return found;
    }
}
