using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform;

namespace VBackup.Core.State.Undo.Entries;

/// <summary>
/// The containers of one engine that have to be started again. Each is recorded before it is stopped or paused.
/// </summary>
/// <param name="Engine">The engine's address at that time. A later run may have another <c>docker_host</c>.</param>
/// <param name="EngineIdentity">
/// The <see cref="EngineInfo.Identity"/> of the engine. Null in a journal of 3.0.0.
/// </param>
/// <param name="Containers">In the order in which they were stopped.</param>
internal sealed record StoppedContainers(
    string Engine, string? EngineIdentity, IReadOnlyList<StoppedContainer> Containers) : UndoEntry
{
    /// <summary>
    /// Whether the containers use the source of a volume operation, and so need not wait for a swap on the target.
    /// </summary>
    public bool AreOnSource { get; init; }

    public override string GetKey() => AreOnSource ? "source" : Fingerprint.Of(EngineIdentity ?? Engine);

    public StoppedContainers Without(Func<StoppedContainer, bool> isRemoved) =>
        this with { Containers = [.. Containers.Where(container => !isRemoved(container))] };
}

/// <param name="StartedAt">The container's start time before the stop. It tells that run from a later one.</param>
/// <param name="StoppedBy">The end of the grace period, by which the stop has taken effect. Null for a pause.</param>
internal sealed record StoppedContainer(string Id, string Name, string StartedAt, DateTimeOffset? StoppedBy);
