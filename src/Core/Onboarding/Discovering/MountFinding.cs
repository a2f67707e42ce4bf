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

    /// <summary>How a job names its container.</summary>
    public string Selector => Project is null ? User : $"{Project}/{User}";

    public bool IsSelectedBy(string? name) => name == Selector || (name is not null && Container?.Matches(name) == true);

    public override string ToString() => $"{User}:{Mount.Target}";
}

/// <summary>A volume or a mounted path, and all that is known of it.</summary>
/// <param name="Source">Its name or path. One that is not known stands as <c>SERVICE:/TARGET</c>.</param>
/// <param name="Volume">Null for a path, and for a volume that the engine does not have.</param>
internal sealed record MountFinding(string Source, IReadOnlyList<MountUse> Uses, Volume? Volume)
{
    public Advice Advice { get; init; }

    public string Reason { get; init; } = "";

    public string? Database { get; init; }

    /// <summary>The names of the jobs that back it up.</summary>
    public IReadOnlyList<string> CoveredBy { get; init; } = [];

    /// <summary>Null where that cannot be seen from here.</summary>
    public bool? HoldsData { get; init; }

    public bool IsBind => Uses.Any(use => use.Mount.IsBind);

    public bool IsAnonymous => !IsBind && (Volume.IsAnonymous(Source) || Uses.Any(use => use.Mount is { Source: "", UnsetVariable: null }));

    public string? Project =>
        Uses.Select(use => use.Project).FirstOrDefault(project => project is not null)
        ?? Volume?.Definition.Project;

    /// <summary>Short enough for a table.</summary>
    public string Shown => Volume is not null && IsAnonymous ? Source[..12] : Source;
}
