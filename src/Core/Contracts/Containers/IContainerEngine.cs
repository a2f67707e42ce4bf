using Serilog;
using VBackup.Core.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Containers;

/// <summary>What vbackup needs from Docker. Nothing connects before the first call. No list holds vbackup's helpers.</summary>
internal interface IContainerEngine : IDisposable
{
    string Address { get; }

    /// <summary>Whether it shares this machine's files.</summary>
    bool IsLocal { get; }

    IRawEngineApi RawApi { get; }

    Task<EngineInfo> DescribeAsync(CancellationToken cancel);

    /// <summary>What happened between two readings of <see cref="EngineInfo.Time"/>. An engine remembers a few hundred events.</summary>
    Task<IReadOnlyList<EngineEvent>> ReadEventsAsync(string since, string until, CancellationToken cancel);

    Task<Container?> FindContainerAsync(string nameOrId, CancellationToken cancel);

    /// <summary>Those that are running or paused.</summary>
    Task<IReadOnlyList<Container>> ListActiveAsync(CancellationToken cancel);

    /// <summary>Those in any state, by name.</summary>
    /// <param name="label">As <c>KEY</c> or <c>KEY=VALUE</c>; null for all.</param>
    Task<IReadOnlyList<Container>> ListAsync(string? label, CancellationToken cancel);

    /// <summary>It takes no token: a request that is abandoned halfway leaves the container's fate unknown.</summary>
    Task ApplyAsync(Container container, ContainerAction action);

    /// <param name="user">Null for the container's own.</param>
    Task<IChildProcess> ExecAsync(Container container, string? user, ToolCall call);

    Task<Volume?> FindVolumeAsync(string name, CancellationToken cancel);

    Task<IReadOnlyList<Volume>> ListVolumesAsync(CancellationToken cancel);

    Task CreateVolumeAsync(VolumeDefinition volume, CancellationToken cancel);

    /// <summary>Throws while a container has it, even a stopped one.</summary>
    Task RemoveVolumeAsync(string name);

    /// <summary>Bytes by name, of those volumes that the engine can measure. It walks them all for that.</summary>
    Task<IReadOnlyDictionary<string, long>> MeasureVolumesAsync(CancellationToken cancel);

    Task<Image?> FindImageAsync(string nameOrId, CancellationToken cancel);

    IHelpers NewHelpers(HelperSettings settings, Scratch scratch, ILogger log);
}

internal static class ContainerEngines
{
    /// <summary>For those that only show them, and can do without.</summary>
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
