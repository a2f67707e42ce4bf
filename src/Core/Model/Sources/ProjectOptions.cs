using VBackup.Core.Configuration;

namespace VBackup.Core.Model.Sources;

/// <summary>The keys of <c>compose_project</c>.</summary>
internal sealed record ProjectOptions : IValidatedOptions
{
    /// <summary>The project's folder.</summary>
    [Shorthand]
    [LocalPath]
    public required string Path { get; init; }

    /// <summary>The project's name, as for Compose's <c>--project-name</c>.</summary>
    public string? Name { get; init; }

    /// <summary>The files for Compose's <c>--file</c>. Paths count from the project's folder.</summary>
    public IReadOnlyList<string> Files { get; init; } = [];

    /// <summary>The files for Compose's <c>--env-file</c>. Paths count from the project's folder.</summary>
    public IReadOnlyList<string> EnvFiles { get; init; } = [];

    /// <summary>The services to back up. An empty list stands for all services.</summary>
    public IReadOnlyList<string> Services { get; init; } = [];

    public IReadOnlyList<ProjectScope> Scopes { get; init; } =
        [ProjectScope.Config, ProjectScope.Mounts, ProjectScope.Volumes];

    /// <summary>What the backup leaves out: volumes, paths, and mounts as <c>SERVICE:/TARGET</c>.</summary>
    public IReadOnlyList<string> LeaveOut { get; init; } = [];

    /// <summary>How many megabytes are taken of the files in the folder that no Compose file names.</summary>
    public int MaxOtherFilesMb { get; init; } = 100;

    public IEnumerable<OptionProblem> Validate() =>
        Scopes.Count == 0
            ? [new("scopes", "compose_project.scopes is empty, so nothing would be backed up. Remove it for all.")]
            : [];
}

internal enum ProjectScope
{
    Config,
    Mounts,
    Volumes,
}
