using System.Net;
using Docker.DotNet;
using Docker.DotNet.Models;
using VBackup.Core;
using VBackup.Core.Containers;
using VBackup.Core.Files;

namespace VBackup.Modules.Docker;

/// <summary>A Docker engine, through its API.</summary>
/// <param name="address">Null for that of <c>DOCKER_HOST</c>, or else the usual socket.</param>
public sealed class DockerEngine(string? address) : IContainerEngine
{
    private static readonly TimeSpan TimeToAnswer = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan DefaultGracePeriod = TimeSpan.FromSeconds(10);

    // For a container that is set to wait for ever.
    private static readonly TimeSpan LongestGracePeriod = TimeSpan.FromHours(1);

    private DockerClient? _client;

    public string Address { get; } = (address ?? Environment.GetEnvironmentVariable("DOCKER_HOST")) switch
    {
        null or "" => "unix:///var/run/docker.sock",
        ['/', ..] and var socket => $"unix://{socket}",
        var other => other,
    };

    private bool SocketIsMissing => Address.StartsWith("unix://", StringComparison.Ordinal) && !Path.Exists(Address["unix://".Length..]);

    public async Task<Container?> FindContainerAsync(string nameOrId, CancellationToken cancel)
    {
        var found = await FindAsync(
            (docker, token) => docker.Containers.InspectContainerAsync(Uri.EscapeDataString(nameOrId.TrimStart('/')), token), cancel);

        // Docker also takes the start of an id, so a missing container "db" could turn out to be any other.
        return found is not null && (found.Name.TrimStart('/') == nameOrId.TrimStart('/') || nameOrId.Length >= 12)
            ? ToContainer(found)
            : null;
    }

    public async Task<IReadOnlyList<Container>> ListActiveAsync(CancellationToken cancel)
    {
        var containers = new List<Container?>();
        var active = await CallAsync((docker, token) => docker.Containers.ListContainersAsync(new(), token), TimeToAnswer, cancel);
        foreach (var listed in active)
        {
            containers.Add(await FindContainerAsync(listed.ID, cancel));
        }

        return [.. containers.OfType<Container>()];
    }

    public Task ApplyAsync(Container container, ContainerAction action) => CallAsync(
        async (docker, token) =>
        {
            await (action switch
            {
                ContainerAction.Stop => docker.Containers.StopContainerAsync(container.Id, new ContainerStopParameters(), token),
                ContainerAction.Start => docker.Containers.StartContainerAsync(container.Id, new ContainerStartParameters(), token),
                ContainerAction.Pause => docker.Containers.PauseContainerAsync(container.Id, token),
                _ => docker.Containers.UnpauseContainerAsync(container.Id, token),
            });
            return container;
        },
        container.GracePeriod + TimeToAnswer,
        CancellationToken.None);

    public async Task<string?> FindVolumeAsync(string name, CancellationToken cancel)
    {
        if (await FindAsync((docker, token) => docker.Volumes.InspectAsync(Uri.EscapeDataString(name), token), cancel) is not { } volume)
        {
            return null;
        }

        // The mount point of any other volume is an empty folder unless a container happens to be using it.
        if (volume.Driver != "local" || volume.Options?.ContainsKey("device") == true)
        {
            throw new BackupException(
                $"the volume {name} keeps its data outside Docker's own folder. Set source_path to the folder that holds the data.");
        }

        return Address.StartsWith("unix:", StringComparison.Ordinal) && Paths.IsReadableDirectory(volume.Mountpoint)
            ? volume.Mountpoint
            : throw new BackupException(
                $"the volume {name} cannot be read at {volume.Mountpoint}. Run vbackup as root, on the machine of the Docker engine.");
    }

    public Task CreateVolumeAsync(string name, CancellationToken cancel) =>
        CallAsync((docker, token) => docker.Volumes.CreateAsync(new VolumesCreateParameters { Name = name }, token), TimeToAnswer, cancel);

    // Through the interface, so that a run without Docker never loads its library.
    public void Dispose() => ((IDisposable?)_client)?.Dispose();

    private static Container ToContainer(ContainerInspectResponse found) => new(
        found.ID,
        found.Name.TrimStart('/'),
        found.State switch
        {
            { Paused: true } => ContainerState.Paused,
            { Running: true } or { Restarting: true } => ContainerState.Running,
            _ => ContainerState.Stopped,
        },
        found.State?.StartedAt ?? "",
        found.Config?.StopTimeout is { } own ? own < TimeSpan.Zero ? LongestGracePeriod : own : DefaultGracePeriod,
        IsDisposable: found.HostConfig?.AutoRemove == true || found.Config?.Labels?.ContainsKey("com.docker.swarm.task.id") == true,
        IsSelf: RunsIn(found.ID),
        [.. (found.Mounts ?? []).Where(mount => mount.RW && !string.IsNullOrEmpty(mount.Source)).Select(mount => mount.Source)]);

    /// <summary>Docker mounts a container's host name from a folder that is named by its id.</summary>
    private static bool RunsIn(string containerId) =>
        File.ReadLines("/proc/self/mountinfo").Any(
            line => line.Contains($"/{containerId}/hostname /etc/hostname ", StringComparison.Ordinal));

    private async Task<T?> FindAsync<T>(Func<DockerClient, CancellationToken, Task<T>> request, CancellationToken cancel)
    {
        try
        {
            return await CallAsync(request, TimeToAnswer, cancel);
        }
        catch (BackupException error) when (error.InnerException is DockerApiException { StatusCode: HttpStatusCode.NotFound })
        {
            return default;
        }
    }

    private async Task<T> CallAsync<T>(Func<DockerClient, CancellationToken, Task<T>> request, TimeSpan timeLimit, CancellationToken cancel)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        limit.CancelAfter(timeLimit);
        try
        {
            _client ??= new DockerClientBuilder().WithEndpoint(new Uri(Address)).WithTimeout(Timeout.InfiniteTimeSpan).Build();
            return await request(_client, limit.Token).WaitAsync(limit.Token);
        }
        catch (DockerApiException error)
        {
            throw new BackupException($"Docker refused: {error.ResponseBody?.Trim()}", error);
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            var cause = limit.IsCancellationRequested ? $"no answer within {Words.Duration(timeLimit)}"
                : SocketIsMissing ? "there is no such socket"
                : error.GetBaseException().Message.TrimEnd('.');
            throw new BackupException(
                $"cannot reach Docker at {Address}: {cause}. Check that it runs and that this user may use it, or set docker_host.", error);
        }
    }
}
