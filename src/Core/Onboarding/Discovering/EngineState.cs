using VBackup.Core.Contracts.Containers;

namespace VBackup.Core.Onboarding.Discovering;

/// <summary>All containers and volumes at one moment.</summary>
internal sealed record EngineState(IReadOnlyList<Container> Containers, IReadOnlyList<Volume> Volumes)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    /// <summary>For those that can do without, and must not hang on an engine that does.</summary>
    public static async Task<EngineState> ReadSoonAsync(IContainerEngine engine, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(Patience);
        try
        {
            return await ReadAsync(engine, limit.Token);
        }
        catch (Exception error) when (limit.IsCancellationRequested && !cancel.IsCancellationRequested)
        {
            throw new BackupException("Docker is slow to answer", error);
        }
    }

    public static async Task<EngineState> ReadAsync(IContainerEngine engine, CancellationToken cancel) =>
        new([.. (await engine.ListAsync(label: null, cancel)).Where(one => !one.IsOneOff)], await engine.ListVolumesAsync(cancel));
}
