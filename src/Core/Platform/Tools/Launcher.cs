using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Tools;

/// <summary>
/// Decides where a program runs: on the host, unless the host lacks the program or cannot reach its data.
/// </summary>
/// <param name="helpers">Null where Docker is turned off.</param>
/// <param name="isDryRun">Whether starting a container is forbidden.</param>
internal sealed class Launcher(IHelpers? helpers = null, bool isDryRun = false) : IAsyncDisposable
{
    public bool IsDryRun => isDryRun;

    public bool HasHelpers => helpers is not null;

    /// <summary>By the path of a source, the snapshot that tools are to find there.</summary>
    public Dictionary<string, string> StandIns { get; } = [];

    public static bool NeedsHelper(ToolCall call) => MissingTool(call) is not null || HelperVolume(call) is not null;

    public Task<IChildProcess> StartAsync(ToolCall call, CancellationToken cancel) =>
        StartAsync(call, ChildProcess.Start, cancel);

    public async Task<IChildProcess> StartAsync(
        ToolCall call, Func<ToolCall, IChildProcess> startOnHost, CancellationToken cancel)
    {
        var mounts = call.Mounts.Select(mount => mount with { StandIn = StandIns.GetValueOrDefault(mount.Path) });
        call = call with { Mounts = [.. mounts] };
        if (call.StartElsewhere is { } start)
        {
            return await start(call);
        }

        if (!NeedsHelper(call))
        {
            return startOnHost(MountNamespace.Around(call));
        }

        if (isDryRun)
        {
            throw new HelperNeededException();
        }

        return await WithHelpersAsync(call, helpers => helpers.StartAsync(call, cancel));
    }

    /// <summary>
    /// Throws unless the calls can run. Outside a dry run, also gets their images ready, which may take minutes.
    /// </summary>
    /// <returns>A line for each tool that runs in a helper container.</returns>
    public async Task<IReadOnlyList<string>> PrepareAsync(IEnumerable<ToolCall> calls, CancellationToken cancel)
    {
        var lines = new List<string>();
        foreach (var call in calls.Where(NeedsHelper).DistinctBy(call => call.Tool))
        {
            lines.Add(await WithHelpersAsync(call, async helpers =>
            {
                var image = await helpers.DescribeAsync(call, cancel);
                if (!isDryRun)
                {
                    await helpers.PrepareAsync(call, cancel);
                }

                return $"run {call.Name} in a helper container, from {image}";
            }));
        }

        return lines;
    }

    public ValueTask DisposeAsync() => helpers?.DisposeAsync() ?? ValueTask.CompletedTask;

    private static Tool? MissingTool(ToolCall call) =>
        call.AlsoNeeds.Prepend(call.Tool).FirstOrDefault(tool => !tool.IsInstalled);

    private static string? HelperVolume(ToolCall call) =>
        call.Mounts.Select(mount => VolumePath.NameIn(mount.Path)).FirstOrDefault(name => name is not null);

    private async Task<T> WithHelpersAsync<T>(ToolCall call, Func<IHelpers, Task<T>> work)
    {
        var need = HelperVolume(call) is { } volume
            ? $"the volume {volume} cannot be read from this host."
            : $"{MissingTool(call)?.HowToInstall}, or check PATH.";
        try
        {
            return await work(helpers ?? throw new BackupException("Docker is turned off."));
        }
        catch (BackupException error)
        {
            throw new BackupException($"{need} A helper container cannot stand in: {error.Message}", error)
            {
                IsFinal = true,
            };
        }
    }
}
