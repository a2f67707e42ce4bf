using Docker.DotNet.Models;
using Serilog;
using VBackup.Core.Configuration;
using VBackup.Core.Containers;
using VBackup.Core.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Docker;

/// <summary>A Docker engine, through its API.</summary>
/// <param name="address">Null for that of <c>DOCKER_HOST</c>, or else the usual socket.</param>
internal sealed class DockerEngine(string? address) : IContainerEngine
{
    private static readonly TimeSpan DefaultGracePeriod = TimeSpan.FromSeconds(10);

    // For a container that is set to wait for ever.
    private static readonly TimeSpan LongestGracePeriod = TimeSpan.FromHours(1);

    private readonly DockerApi _api = new(address);

    public string Address => _api.Address;

    public async Task<Container?> FindContainerAsync(string nameOrId, CancellationToken cancel)
    {
        var found = await _api.FindAsync(
            (docker, token) => docker.Containers.InspectContainerAsync(Uri.EscapeDataString(nameOrId.TrimStart('/')), token), cancel);

        // Docker also takes the start of an id, so a missing container "db" could turn out to be any other.
        return found is not null && (found.Name.TrimStart('/') == nameOrId.TrimStart('/') || nameOrId.Length >= 12)
            ? ToContainer(found)
            : null;
    }

    public async Task<IReadOnlyList<Container>> ListActiveAsync(CancellationToken cancel)
    {
        var containers = new List<Container?>();
        var active = await _api.CallAsync((docker, token) => docker.Containers.ListContainersAsync(new(), token), cancel);
        foreach (var listed in active.Where(listed => listed.Labels?.ContainsKey(HelperContainer.Label) != true))
        {
            containers.Add(await FindContainerAsync(listed.ID, cancel));
        }

        return [.. containers.OfType<Container>()];
    }

    public Task ApplyAsync(Container container, ContainerAction action) => _api.SendAsync(
        (docker, token) => action switch
        {
            ContainerAction.Stop => docker.Containers.StopContainerAsync(container.Id, new ContainerStopParameters(), token),
            ContainerAction.Start => docker.Containers.StartContainerAsync(container.Id, new ContainerStartParameters(), token),
            ContainerAction.Pause => docker.Containers.PauseContainerAsync(container.Id, token),
            _ => docker.Containers.UnpauseContainerAsync(container.Id, token),
        },
        CancellationToken.None,
        container.GracePeriod + DockerApi.TimeToAnswer);

    public async Task<VolumePlace?> FindVolumeAsync(string name, CancellationToken cancel)
    {
        if (await _api.FindAsync((docker, token) => docker.Volumes.InspectAsync(Uri.EscapeDataString(name), token), cancel)
            is not { } volume)
        {
            return null;
        }

        // The mount point of any but a plain volume is an empty folder, unless a container happens to be using it.
        var device = volume.Options?.TryGetValue("device", out var value) == true ? value : null;
        var isReadable = _api.IsLocal && volume.Driver == "local" && device is null
            && Paths.IsReadableDirectory(volume.Mountpoint)
            && !await IsRootlessAsync(cancel);
        return new VolumePlace(isReadable ? volume.Mountpoint : null, _api.IsLocal && Directory.Exists(device) ? device : null);
    }

    public Task CreateVolumeAsync(string name, CancellationToken cancel) =>
        _api.SendAsync((docker, token) => docker.Volumes.CreateAsync(new VolumesCreateParameters { Name = name }, token), cancel);

    public IHelpers NewHelpers(Settings settings, Scratch scratch, ILogger log) => new Helpers(_api, settings, scratch, log);

    public void Dispose() => _api.Dispose();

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
        [
            .. (found.Mounts ?? []).Where(mount => mount.RW)
                .SelectMany(mount => new[] { mount.Source, string.IsNullOrEmpty(mount.Name) ? "" : VolumePath.Of(mount.Name) })
                .Where(path => !string.IsNullOrEmpty(path)),
        ])
    {
        Service = ComposeLabel(found, "service") is { } service ? $"{ComposeLabel(found, "project")}/{service}" : null,
        NetworkOf = found.HostConfig?.NetworkMode?.Split(':', 2) is ["container", var other] ? other : null,

        // Both lists have entries of the form NAME:OPTIONS.
        Needs =
        [
            .. (found.HostConfig?.VolumesFrom ?? []).Select(entry => entry.Split(':')[0]),
            .. (ComposeLabel(found, "depends_on")?.Split(',') ?? [])
                .Select(entry => $"{ComposeLabel(found, "project")}/{entry.Split(':')[0]}"),
        ],
    };

    private static string? ComposeLabel(ContainerInspectResponse found, string name) =>
        found.Config?.Labels?.TryGetValue($"com.docker.compose.{name}", out var value) == true ? value : null;

    /// <summary>Docker mounts a container's host name from a folder that is named by its id.</summary>
    private static bool RunsIn(string containerId) =>
        File.ReadLines("/proc/self/mountinfo").Any(
            line => line.Contains($"/{containerId}/hostname /etc/hostname ", StringComparison.Ordinal));

    /// <summary>On the host, the files of such an engine have other owners than in its containers, and many cannot be read.</summary>
    private async Task<bool> IsRootlessAsync(CancellationToken cancel) =>
        (await _api.CallAsync((docker, token) => docker.System.GetSystemInfoAsync(token), cancel))
            .SecurityOptions?.Contains("name=rootless") == true;
}
