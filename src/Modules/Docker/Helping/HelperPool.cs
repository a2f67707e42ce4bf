using Serilog;
using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;
using VBackup.Modules.Docker.Api;
using VBackup.Modules.Tar;

namespace VBackup.Modules.Docker.Helping;

/// <summary>
/// One step's helper containers. Calls that need the same image and the same mounts share a container.
/// </summary>
internal sealed class HelperPool(DockerApi api, HelperSettings settings, Scratch scratch, ILogger log) : IHelpers
{
    private readonly HelperImages _images = new(api, settings, log);
    private readonly Dictionary<string, string> _imageByTools = [];
    private readonly Dictionary<string, HelperContainer> _containers = [];

    // Guards the pool, because the stages of a pipeline start at the same time.
    private readonly SemaphoreSlim _gate = new(1);

    public async Task<string> DescribeAsync(ToolCall call, CancellationToken cancel)
    {
        _ = MountsOf(call);
        return (await _images.CandidatesAsync(call.Tool, cancel))[0].Description;
    }

    public Task PrepareAsync(ToolCall call, CancellationToken cancel) =>
        OneAtATimeAsync(() => ImageForAsync(call, cancel), cancel);

    public Task<IChildProcess> StartAsync(ToolCall call, CancellationToken cancel) => OneAtATimeAsync(
        async () =>
        {
            var mounts = MountsOf(call);
            var container = await ContainerAsync(await ImageForAsync(call, cancel), mounts, call.UsesNetwork);
            return await container.StartAsync(call);
        },
        cancel);

    public async ValueTask DisposeAsync()
    {
        await Task.WhenAll(_containers.Values.Select(container => container.RemoveAsync(log)));
        _gate.Dispose();
    }

    private async Task<T> OneAtATimeAsync<T>(Func<Task<T>> work, CancellationToken cancel)
    {
        await _gate.WaitAsync(cancel);
        try
        {
            return await work();
        }
        finally
        {
            _gate.Release();
        }
    }

    private List<Mount> MountsOf(ToolCall call)
    {
        var usesScratch = call.Arguments.Concat(call.Environment.Select(variable => variable.Value))
            .Append(call.WorkingDirectory)
            .Any(text => text?.Contains(scratch.Root, StringComparison.Ordinal) == true);
        List<Mount> mounts =
        [
            .. call.Mounts,
            .. usesScratch ? [new Mount(scratch.Root, Writable: true)] : Array.Empty<Mount>(),
        ];
        if (!api.IsLocal
            && mounts.Find(mount => VolumePath.NameIn(mount.Path) is null && !mount.IsOnEngine) is { } local)
        {
            throw new BackupException(
                $"the engine at {api.Address} cannot see {local.Path} on this machine. "
                + "Its volumes work with tar-zstd, tar7zip and the syncs of plain files.");
        }

        return mounts;
    }

    private async Task<string> ImageForAsync(ToolCall call, CancellationToken cancel)
    {
        List<Tool> tools = [call.Tool, .. call.AlsoNeeds];
        var key = string.Join('\n', tools);
        if (_imageByTools.TryGetValue(key, out var known))
        {
            return known;
        }

        var problem = "";
        foreach (var image in await _images.CandidatesAsync(call.Tool, cancel))
        {
            problem = await ProblemWithAsync(image, call, tools, cancel);
            if (problem is null)
            {
                _imageByTools[key] = image.Name;
                return image.Name;
            }

            log.Debug("{Problem:l}", problem);
        }

        throw new BackupException(problem);
    }

    private async Task<string?> ProblemWithAsync(
        HelperImage image, ToolCall call, List<Tool> tools, CancellationToken cancel)
    {
        try
        {
            await image.ObtainAsync(cancel);

            // A call that mounts only volumes is tried in the container that it will use.
            // Other calls are tried without mounts, as their folders may not exist yet.
            var container = call.Mounts.Count > 0 && call.Mounts.All(mount => VolumePath.NameIn(mount.Path) is not null)
                ? await ContainerAsync(image.Name, [.. call.Mounts], call.UsesNetwork)
                : await ContainerAsync(image.Name, [], usesNetwork: false);
            foreach (var tool in tools)
            {
                if (!await container.HasAsync(tool))
                {
                    var missing = tool == GnuTar.Program ? "GNU tar" : tool.Program;
                    return $"the image {image.Name} has no {missing}. Set helper_image to one that has.";
                }
            }

            return null;
        }
        catch (BackupException error)
        {
            return error.Message;
        }
    }

    private async Task<HelperContainer> ContainerAsync(string image, List<Mount> mounts, bool usesNetwork)
    {
        var key = string.Join('\n', [image, usesNetwork, .. mounts, .. mounts.Select(mount => mount.StandIn)]);
        if (!_containers.TryGetValue(key, out var container))
        {
            if (_containers.Count == 0)
            {
                await HelperContainer.RemoveNeverStartedAsync(api, log);
            }

            log.Debug("starting a helper container from {Image:l}", image);
            container = await HelperContainer.StartAsync(api, image, mounts, usesNetwork, log);
            _containers[key] = container;
        }

        return container;
    }
}
