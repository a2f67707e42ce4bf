using VBackup.Core.Contracts.Containers;

namespace VBackup.Core.Model.Sources;

/// <summary>
/// Reads a Compose project's files. On an error it throws a <see cref="BackupException"/> that names the file and line.
/// </summary>
internal delegate ComposeProject ProjectReader(ProjectOptions options);

/// <summary>
/// What a backup needs to know of a project's files, merged as Compose does it. All paths are absolute.
/// </summary>
/// <param name="ComposeFiles">The files that Compose is started with.</param>
/// <param name="Files">Every file without which Compose could not read the project.</param>
internal sealed record ComposeProject(
    string Name, string Folder, IReadOnlyList<string> ComposeFiles, IReadOnlyList<string> Files,
    IReadOnlyList<ComposeService> Services)
{
    /// <summary>The default names of a Compose file, in the order in which Compose looks for them.</summary>
    public static readonly string[] UsualFiles =
        ["compose.yaml", "compose.yml", "docker-compose.yml", "docker-compose.yaml"];

    /// <summary>
    /// The files that belong to this project through <c>include</c> or <c>extends</c>, and so are not projects of their
    /// own.
    /// </summary>
    public IReadOnlyList<string> Parts { get; init; } = [];

    /// <summary>
    /// Returns the project with the services and mounts that its containers really have. They differ from the files if
    /// Compose ran with other variables or further files.
    /// </summary>
    public ComposeProject With(IReadOnlyList<Container> containers)
    {
        var unknownServices = containers.Select(container => container.ServiceName)
            .OfType<string>()
            .Except(Services.Select(service => service.Name))
            .Select(name => new ComposeService(name, null, IsOptional: true, [], []));
        return this with { Services = [.. Services.Concat(unknownServices).Select(WithActualMounts)] };

        ComposeService WithActualMounts(ComposeService service)
        {
            var actual = containers.Where(container => container.ServiceName == service.Name)
                .SelectMany(container => container.Mounts)
                .ToList();
            var planned = service.Mounts.Where(mount => !actual.Exists(other => other.Target == mount.Target));
            return service with { Mounts = [.. actual.Union(planned)] };
        }
    }
}

/// <param name="IsOptional">Whether the service belongs to a profile, and so may never have been started.</param>
/// <param name="Files">The service's env files, configs, secrets and build contexts.</param>
internal sealed record ComposeService(
    string Name, string? Image, bool IsOptional, IReadOnlyList<ContainerMount> Mounts, IReadOnlyList<string> Files);
