namespace VBackup.Core.Contracts.Containers;

/// <param name="Name">The host name of its machine.</param>
/// <param name="Identity">The same by whichever address it is reached.</param>
/// <param name="ShiftsOwners">On its machine, files have other owners than in its containers.</param>
/// <param name="Time">Opaque; by its own clock.</param>
internal sealed record EngineInfo(string Name, string Identity, string Architecture, bool ShiftsOwners, string Time);

/// <summary>A container was started or unpaused. What vbackup's helpers merely read is left out.</summary>
/// <param name="Container">Its name, if that is still known.</param>
/// <param name="Volumes">Those that it can use from now on.</param>
internal sealed record EngineEvent(string Container, IReadOnlyList<string> Volumes)
{
    /// <summary>The id of the container that was started or unpaused. Null if the event is only that a volume was mounted.</summary>
    public string? StartedId { get; init; }
}
