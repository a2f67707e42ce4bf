using System.Text.Json.Nodes;
using Docker.DotNet.Models;
using Serilog;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;
using VBackup.Modules.Docker.Api;
using VBackup.Modules.Docker.Connecting;
using VBackup.Modules.Docker.Helping;
using Volume = VBackup.Core.Contracts.Containers.Volume;

namespace VBackup.Modules.Docker;

/// <summary>A Docker engine, through its API.</summary>
/// <param name="address">Null for the address in <c>DOCKER_HOST</c>, or else the usual socket.</param>
internal sealed class DockerEngine(string? address) : IContainerEngine
{
    private static readonly TimeSpan TimeToWalk = TimeSpan.FromMinutes(30);

    private readonly DockerApi _api = new(EngineAddress.Of(address));
    private bool? _isRootless;

    public string Address => _api.Address;

    public bool IsLocal => _api.IsLocal;

    public IRawEngineApi RawApi => new DockerRawApi(_api);

    public async Task<EngineInfo> DescribeAsync(CancellationToken cancel)
    {
        var info = await _api.CallAsync((docker, token) => docker.System.GetSystemInfoAsync(token), cancel);
        var time = DateTimeOffset.Parse(info.SystemTime);

        // Podman makes up a new id for each answer, and has Go's names for processors.
        var isPodman = info.DockerRootDir.EndsWith("/containers/storage", StringComparison.Ordinal);
        return new EngineInfo(
            info.Name,
            Fingerprint.Of(isPodman ? "" : info.ID, info.Name, info.DockerRootDir),
            info.Architecture switch { "amd64" => "x86_64", "arm64" => "aarch64", var other => other },
            info.SecurityOptions?.Any(option => option is "name=rootless" or "name=userns") == true,
            $"{time.ToUnixTimeSeconds()}.{time.UtcTicks % TimeSpan.TicksPerSecond:D7}00");
    }

    public Task<IReadOnlyList<EngineEvent>> ReadEventsAsync(string since, string until, CancellationToken cancel) =>
        new DockerEvents(_api).ReadAsync(since, until, cancel);

    public async Task<Container?> FindContainerAsync(string nameOrId, CancellationToken cancel)
    {
        var found = await _api.FindAsync(
            (docker, token) =>
                docker.Containers.InspectContainerAsync(Uri.EscapeDataString(nameOrId.TrimStart('/')), token),
            cancel);

        // Docker also matches the start of an id, so a missing container "db" could turn out to be any other container.
        return found is not null && (found.Name.TrimStart('/') == nameOrId.TrimStart('/') || nameOrId.Length >= 12)
            ? DockerModels.ToContainer(found)
            : null;
    }

    public Task<IReadOnlyList<Container>> ListActiveAsync(CancellationToken cancel) =>
        ListAsync(new ContainersListParameters(), cancel);

    public async Task<IReadOnlyList<Container>> ListAsync(string? label, CancellationToken cancel)
    {
        var filters = new Dictionary<string, IDictionary<string, bool>>();
        if (label is not null)
        {
            filters["label"] = new Dictionary<string, bool> { [label] = true };
        }

        var found = await ListAsync(new ContainersListParameters { All = true, Filters = filters }, cancel);
        return [.. found.OrderBy(container => container.Name, StringComparer.Ordinal)];
    }

    public Task ApplyAsync(Container container, ContainerAction action) => _api.SendAsync(
        (docker, token) => action switch
        {
            ContainerAction.Stop =>
                docker.Containers.StopContainerAsync(container.Id, new ContainerStopParameters(), token),
            ContainerAction.Start =>
                docker.Containers.StartContainerAsync(container.Id, new ContainerStartParameters(), token),
            ContainerAction.Pause => docker.Containers.PauseContainerAsync(container.Id, token),
            _ => docker.Containers.UnpauseContainerAsync(container.Id, token),
        },
        CancellationToken.None,
        container.GracePeriod + DockerApi.TimeToAnswer);

    public Task<IChildProcess> ExecAsync(Container container, string? user, ToolCall call) =>
        ExecProcess.StartAsync(new ExecPlace(_api, container.Id, user), """exec "$@" """, call);

    public async Task<Volume?> FindVolumeAsync(string name, CancellationToken cancel) =>
        await _api.FindAsync((docker, token) => docker.Volumes.InspectAsync(Uri.EscapeDataString(name), token), cancel)
            is { } volume
            ? ToVolume(volume, await IsRootlessAsync(cancel))
            : null;

    public async Task<IReadOnlyList<Volume>> ListVolumesAsync(CancellationToken cancel)
    {
        var listed = await _api.CallAsync((docker, token) => docker.Volumes.ListAsync(token), cancel);
        var isRootless = await IsRootlessAsync(cancel);
        return [.. (listed.Volumes ?? []).Select(volume => ToVolume(volume, isRootless))];
    }

    public Task CreateVolumeAsync(VolumeDefinition volume, CancellationToken cancel)
    {
        var parameters = new VolumesCreateParameters
        {
            Name = volume.Name,
            Driver = volume.Driver,
            DriverOpts = volume.Options.ToDictionary(),
            Labels = volume.Labels.ToDictionary(),
        };
        return _api.SendAsync((docker, token) => docker.Volumes.CreateAsync(parameters, token), cancel);
    }

    public Task RemoveVolumeAsync(string name) => _api.SendAsync(
        (docker, token) => docker.Volumes.RemoveAsync(Uri.EscapeDataString(name), force: false, token),
        CancellationToken.None,
        TimeToWalk);

    public async Task<IReadOnlyDictionary<string, long>> MeasureVolumesAsync(CancellationToken cancel)
    {
        // The list has moved with version 1.52 of the API.
        var usage = await _api.GetAsync("system/df?type=volume&verbose=1", cancel, TimeToWalk);
        return ((usage["VolumeUsage"]?["Items"] ?? usage["Volumes"]) as JsonArray ?? [])
            .Select(volume => (Name: $"{volume?["Name"]}", Size: (long?)volume?["UsageData"]?["Size"] ?? -1))
            .Where(volume => volume.Size >= 0)
            .ToDictionary();
    }

    public async Task<Image?> FindImageAsync(string nameOrId, CancellationToken cancel) =>
        await _api.FindAsync((docker, token) => docker.Images.InspectImageAsync(nameOrId, token), cancel) is { } image
            ? new Image(
                image.ID,
                [.. image.RepoDigests ?? []],
                Fingerprint.Of([$"{image.Created:O}", .. image.RootFS?.Layers ?? []]),
                image.Size)
            : null;

    public IHelpers NewHelpers(HelperSettings settings, Scratch scratch, ILogger log) =>
        new HelperPool(_api, settings, scratch, log);

    public void Dispose() => _api.Dispose();

    private async Task<IReadOnlyList<Container>> ListAsync(
        ContainersListParameters parameters, CancellationToken cancel)
    {
        var containers = new List<Container?>();
        var all = await _api.CallAsync(
            (docker, token) => docker.Containers.ListContainersAsync(parameters, token), cancel);
        foreach (var listed in all.Where(listed => listed.Labels?.ContainsKey(HelperContainer.Label) != true))
        {
            containers.Add(await FindContainerAsync(listed.ID, cancel));
        }

        return [.. containers.OfType<Container>()];
    }

    private Volume ToVolume(VolumeResponse volume, bool isRootless)
    {
        // The mount point of any but a plain volume is an empty folder, unless a container happens to be using the
        // volume.
        var definition = new VolumeDefinition(
            volume.Name, volume.Driver, DockerModels.Copy(volume.Options), DockerModels.Copy(volume.Labels));
        var device = definition.Options.GetValueOrDefault("device");
        var isReadable = IsLocal && !isRootless && volume.Driver == "local" && device is null
            && Paths.IsReadableDirectory(volume.Mountpoint);
        return new Volume(
            definition, isReadable ? volume.Mountpoint : null, IsLocal && Directory.Exists(device) ? device : null);
    }

    /// <summary>
    /// Whether the engine is rootless. On the host, its files then have other owners than in containers, and many
    /// cannot be read.
    /// </summary>
    private async Task<bool> IsRootlessAsync(CancellationToken cancel) =>
        _isRootless ??= (await _api.CallAsync((docker, token) => docker.System.GetSystemInfoAsync(token), cancel))
            .SecurityOptions?.Contains("name=rootless") == true;
}
