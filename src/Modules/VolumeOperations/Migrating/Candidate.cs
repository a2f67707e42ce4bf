using VBackup.Core.Contracts.Containers;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>How a container or volume of the source stands on the target.</summary>
internal enum Standing
{
    /// <summary>The target lacks it.</summary>
    Missing,

    /// <summary>An earlier migration has copied it to the target, where it is not in use yet.</summary>
    Copied,

    /// <summary>The target has it, and it is left alone.</summary>
    Present,

    /// <summary>The target has another container of that name.</summary>
    Differs,

    /// <summary>It cannot be moved.</summary>
    Blocked,
}

/// <summary>A container of the source, or a volume of the source that no movable container uses.</summary>
/// <param name="Spec">Null for a volume.</param>
internal sealed record Candidate(string Name, string? Project, Standing Standing, string Remark, ContainerSpec? Spec)
{
    public string Kind => Spec is null ? "volume" : "container";

    public bool RunsTwice => Standing == Standing.Present && Spec?.Container.State == ContainerState.Running;

    public bool IsStuck => Standing == Standing.Differs && Spec?.Container.State == ContainerState.Running;

    public bool CanMove => Standing is Standing.Missing or Standing.Copied;
}
