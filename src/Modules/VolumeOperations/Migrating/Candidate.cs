using VBackup.Core.Contracts.Containers;

namespace VBackup.Modules.VolumeOperations.Migrating;

internal enum Standing
{
    /// <summary>The target lacks it.</summary>
    Missing,

    /// <summary>An earlier run has brought it there, and it is not in use yet.</summary>
    Copied,

    /// <summary>The target has it, and it is left alone.</summary>
    Present,

    /// <summary>The target has another container of that name.</summary>
    Differs,

    /// <summary>It cannot be moved.</summary>
    Blocked,
}

/// <summary>A container of the source, or a volume that none of those that can move uses.</summary>
/// <param name="Blueprint">Null for a volume.</param>
internal sealed record Candidate(string Name, string? Project, Standing Standing, string Remark, ContainerSpec? Blueprint)
{
    public string Kind => Blueprint is null ? "volume" : "container";

    public bool RunsTwice => Standing == Standing.Present && Blueprint?.Container.State == ContainerState.Running;

    public bool IsStuck => Standing == Standing.Differs && Blueprint?.Container.State == ContainerState.Running;

    public bool CanMove => Standing is Standing.Missing or Standing.Copied;
}
