using VBackup.Core.Contracts.Containers;

namespace VBackup.Core.Onboarding.Discovering;

/// <summary>All containers and volumes at one moment.</summary>
internal sealed record EngineState(IReadOnlyList<Container> Containers, IReadOnlyList<Volume> Volumes)
{
    private static readonly TimeSpan TimeLimit = TimeSpan.FromSeconds(10);

    /// <summary>
    /// Reads the state within a time limit, for callers that can do without it and must not wait for an engine that
    /// hangs.
    /// </summary>
    public static async Task<EngineState> ReadSoonAsync(IContainerEngine engine, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(TimeLimit);
        try
        {
            return await ReadAsync(engine, limit.Token);
        }
        catch (Exception error) when (limit.IsCancellationRequested && !cancel.IsCancellationRequested)
        {
            throw new BackupException("Docker is slow to answer", error);
        }
    }

    public static async Task<EngineState> ReadAsync(IContainerEngine engine, CancellationToken cancel)
    {
        var containers = await engine.ListAsync(label: null, cancel);
        var volumes = await engine.ListVolumesAsync(cancel);
        return new EngineState([.. containers.Where(container => !container.IsOneOff)], volumes);
    }
}
