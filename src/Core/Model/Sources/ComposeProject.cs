using VBackup.Core.Contracts.Containers;

namespace VBackup.Core.Model.Sources;

/// <summary>Throws a <see cref="BackupException"/> that names file and line.</summary>
internal delegate ComposeProject ProjectReader(ProjectOptions options);

/// <summary>What a backup needs to know of a project's files, merged as Compose does it. All paths are absolute.</summary>
/// <param name="ComposeFiles">Those that Compose is started with.</param>
/// <param name="Files">Every file without which Compose could not read the project.</param>
internal sealed record ComposeProject(
    string Name, string Folder, IReadOnlyList<string> ComposeFiles, IReadOnlyList<string> Files, IReadOnlyList<ComposeService> Services)
{
    /// <summary>In the order in which Compose looks for them.</summary>
    public static readonly string[] UsualFiles = ["compose.yaml", "compose.yml", "docker-compose.yml", "docker-compose.yaml"];

    /// <summary>The files that are parts of it through <c>include</c> or <c>extends</c>, and so no projects of their own.</summary>
    public IReadOnlyList<string> Parts { get; init; } = [];

    /// <summary>Corrected by its containers, which know better if Compose ran with other variables or further files.</summary>
    public ComposeProject With(IReadOnlyList<Container> containers)
    {
        var unknown = containers.Select(container => container.ServiceName).OfType<string>().Except(Services.Select(one => one.Name));
        return this with
        {
            Services =
            [
                .. from service in Services.Concat(unknown.Select(name => new ComposeService(name, null, IsOptional: true, [], [])))
                   let actual = containers.Where(one => one.ServiceName == service.Name).SelectMany(one => one.Mounts).ToList()
                   let planned = service.Mounts.Where(mount => !actual.Exists(other => other.Target == mount.Target))
                   select service with { Mounts = [.. actual.Union(planned)] },
            ],
        };
    }
}

/// <param name="IsOptional">It belongs to a profile, and may never have been started.</param>
/// <param name="Files">Its env files, configs, secrets and build contexts.</param>
internal sealed record ComposeService(
    string Name, string? Image, bool IsOptional, IReadOnlyList<ContainerMount> Mounts, IReadOnlyList<string> Files);
