namespace VBackup.Core.Contracts.Containers;

/// <param name="Name">The host name of the engine's machine.</param>
/// <param name="Identity">Identifies the engine, no matter by which address it is reached.</param>
/// <param name="ShiftsOwners">Whether files have other owners on the engine's machine than in its containers.</param>
/// <param name="Time">The current time by the engine's own clock, as an opaque value.</param>
internal sealed record EngineInfo(string Name, string Identity, string Architecture, bool ShiftsOwners, string Time);

/// <summary>A container was started or unpaused. Read-only uses by vbackup's helper containers are left out.</summary>
/// <param name="Container">The container's name, if that is still known.</param>
/// <param name="Volumes">The volumes that the container can use from now on.</param>
internal sealed record EngineEvent(string Container, IReadOnlyList<string> Volumes)
{
    /// <summary>
    /// The id of the container that was started or unpaused. Null if the event is only that a volume was mounted.
    /// </summary>
    public string? StartedId { get; init; }
}
