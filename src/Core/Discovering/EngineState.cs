using VBackup.Core.Containers;

namespace VBackup.Core.Discovering;

/// <summary>All containers and volumes at one moment.</summary>
internal sealed record EngineState(IReadOnlyList<Container> Containers, IReadOnlyList<Volume> Volumes)
{
    public static async Task<EngineState> ReadAsync(IContainerEngine engine, CancellationToken cancel) =>
        new([.. (await engine.ListAsync(label: null, cancel)).Where(one => !one.IsOneOff)], await engine.ListVolumesAsync(cancel));
}
