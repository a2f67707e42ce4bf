using Serilog;
using VBackup.Core.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Containers;

/// <summary>
/// What vbackup needs from Docker. Nothing connects before the first call. All lists leave out vbackup's helper
/// containers.
/// </summary>
internal interface IContainerEngine : IDisposable
{
    string Address { get; }

    /// <summary>Whether the engine shares this machine's files.</summary>
    bool IsLocal { get; }

    IRawEngineApi RawApi { get; }

    Task<EngineInfo> DescribeAsync(CancellationToken cancel);

    /// <summary>
    /// What happened between two readings of <see cref="EngineInfo.Time"/>. An engine remembers a few hundred events.
    /// </summary>
    Task<IReadOnlyList<EngineEvent>> ReadEventsAsync(string since, string until, CancellationToken cancel);

    Task<Container?> FindContainerAsync(string nameOrId, CancellationToken cancel);

    /// <summary>Lists the containers that are running or paused.</summary>
    Task<IReadOnlyList<Container>> ListActiveAsync(CancellationToken cancel);

    /// <summary>Lists the containers in any state, sorted by name.</summary>
    /// <param name="label">A label to filter by, as <c>KEY</c> or <c>KEY=VALUE</c>. Null for all containers.</param>
    Task<IReadOnlyList<Container>> ListAsync(string? label, CancellationToken cancel);

    /// <summary>
    /// Stops, starts, pauses or unpauses a container. This cannot be cancelled, because a request that is abandoned
    /// halfway leaves the container's state unknown.
    /// </summary>
    Task ApplyAsync(Container container, ContainerAction action);

    /// <param name="user">The user to run as. Null for the container's default user.</param>
    Task<IChildProcess> ExecAsync(Container container, string? user, ToolCall call);

    Task<Volume?> FindVolumeAsync(string name, CancellationToken cancel);

    Task<IReadOnlyList<Volume>> ListVolumesAsync(CancellationToken cancel);

    Task CreateVolumeAsync(VolumeDefinition volume, CancellationToken cancel);

    /// <summary>Removes a volume. Throws while any container uses the volume, even a stopped container.</summary>
    Task RemoveVolumeAsync(string name);

    /// <summary>
    /// The size in bytes of each volume that the engine can measure, by name. The engine walks all volumes for this.
    /// </summary>
    Task<IReadOnlyDictionary<string, long>> MeasureVolumesAsync(CancellationToken cancel);

    Task<Image?> FindImageAsync(string nameOrId, CancellationToken cancel);

    IHelpers NewHelpers(HelperSettings settings, Scratch scratch, ILogger log);
}

internal static class ContainerEngines
{
    /// <summary>
    /// Measures the volumes for callers that only display the sizes. A failure gives a warning and no sizes.
    /// </summary>
    public static async Task<IReadOnlyDictionary<string, long>> SizesIfKnownAsync(
        this IContainerEngine engine, ILogger log, CancellationToken cancel)
    {
        try
        {
            return await engine.MeasureVolumesAsync(cancel);
        }
        catch (BackupException error)
        {
            log.Warning("the volumes' sizes are unknown: {Problem:l}", error.Message);
            return new Dictionary<string, long>();
        }
    }
}

internal enum ContainerAction
{
    Stop,
    Start,
    Pause,
    Unpause,
}
