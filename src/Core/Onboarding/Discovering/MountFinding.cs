using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Sources;

namespace VBackup.Core.Onboarding.Discovering;

internal enum Advice
{
    Include,
    Review,
    Skip,
}

/// <summary>One mount of a container, or of a service that has none yet.</summary>
/// <param name="User">The service's name, or else the container's.</param>
internal sealed record MountUse(string? Project, string User, string? Image, ContainerMount Mount, Container? Container)
{
    /// <summary>All mounts of the same container or service.</summary>
    public required IReadOnlyList<ContainerMount> AllMounts { get; init; }

    /// <summary>Why the mount holds nothing worth a backup. Null if it may hold data.</summary>
    public string? WhyNoData => MountRules.WhyNoData(Mount, AllMounts);

    /// <summary>The name by which a job file refers to the mount's container.</summary>
    public string Selector => Project is null ? User : $"{Project}/{User}";

    public bool IsSelectedBy(string? name) =>
        name == Selector || (name is not null && Container?.Matches(name) == true);

    public override string ToString() => $"{User}:{Mount.Target}";
}

/// <summary>A volume or a mounted path, and all that is known of it.</summary>
/// <param name="Source">The volume's name or the path. An unknown source is written as <c>SERVICE:/TARGET</c>.</param>
/// <param name="Volume">Null for a path, and for a volume that the engine does not have.</param>
internal sealed record MountFinding(string Source, IReadOnlyList<MountUse> Uses, Volume? Volume)
{
    public Advice Advice { get; init; }

    public string Reason { get; init; } = "";

    public string? Database { get; init; }

    /// <summary>The names of the jobs that back up this volume or path.</summary>
    public IReadOnlyList<string> CoveredBy { get; init; } = [];

    /// <summary>Null if the contents cannot be checked from this process.</summary>
    public bool? HoldsData { get; init; }

    public bool IsBind => Uses.Any(use => use.Mount.IsBind);

    public bool IsAnonymous =>
        !IsBind && (Volume.IsAnonymous(Source) || Uses.Any(use => use.Mount is { Source: "", UnsetVariable: null }));

    public string? Project =>
        Uses.Select(use => use.Project).FirstOrDefault(project => project is not null)
        ?? Volume?.Definition.Project;

    /// <summary>The source, with the name of an anonymous volume shortened to fit a table.</summary>
    public string Shown => Volume is not null && IsAnonymous ? Source[..12] : Source;
}
