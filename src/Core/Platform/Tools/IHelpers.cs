using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Tools;

/// <summary>One step's helper containers. Disposing removes the containers.</summary>
internal interface IHelpers : IAsyncDisposable
{
    /// <summary>Names the image that would run the call. Changes nothing, and throws if no image would.</summary>
    Task<string> DescribeAsync(ToolCall call, CancellationToken cancel);

    /// <summary>Fetches or builds the call's image, and throws unless the image has the call's tools.</summary>
    Task PrepareAsync(ToolCall call, CancellationToken cancel);

    Task<IChildProcess> StartAsync(ToolCall call, CancellationToken cancel);
}

/// <summary>A dry run starts no container, so it cannot find out what only a helper could tell.</summary>
internal sealed class HelperNeededException()
    : BackupException("that takes a helper container, which a dry run does not start");
