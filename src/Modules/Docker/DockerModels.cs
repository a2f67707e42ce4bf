using Docker.DotNet.Models;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Docker;

/// <summary>Turns the Docker library's models into vbackup's.</summary>
internal static class DockerModels
{
    private const int DefaultHealthRetries = 3;

    private static readonly TimeSpan DefaultHealthInterval = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan DefaultGracePeriod = TimeSpan.FromSeconds(10);

    // The grace period of a container that is set to wait for ever.
    private static readonly TimeSpan LongestGracePeriod = TimeSpan.FromHours(1);

    public static Container ToContainer(ContainerInspectResponse found) => new(
        found.ID,
        found.Name.TrimStart('/'),
        found.State switch
        {
            { Paused: true } => ContainerState.Paused,
            { Running: true } or { Restarting: true } => ContainerState.Running,
            _ => ContainerState.Stopped,
        },
        found.State?.StartedAt ?? "",
        GracePeriodOf(found),
        IsDisposable: found.HostConfig?.AutoRemove == true
            || found.Config?.Labels?.ContainsKey("com.docker.swarm.task.id") == true,
        IsSelf: OwnContainer.Is(found.ID, UpperDirectoryOf(found), File.ReadLines("/proc/self/mountinfo")),
        [
            .. (found.Mounts ?? []).Where(mount => mount.RW)
                .SelectMany(
                    mount => new[] { mount.Source, string.IsNullOrEmpty(mount.Name) ? "" : VolumePath.Of(mount.Name) })
                .Where(path => !string.IsNullOrEmpty(path)),
        ])
    {
        Image = found.Config?.Image ?? "",
        ImageId = found.Image,
        IsRestarting = found.State?.Restarting == true,
        Labels = Copy(found.Config?.Labels),
        Mounts =
        [
            .. (found.Mounts ?? []).Where(mount => mount.Type is "bind" or "volume")
                .Select(mount => new ContainerMount(
                    mount.Type == "bind" ? mount.Source! : mount.Name!, mount.Destination, mount.RW)
                {
                    Subpath = SubpathAt(mount.Destination, found),
                })
                .OrderBy(mount => mount.Target, StringComparer.Ordinal),
        ],
        WritableHostPaths = (found.Mounts ?? [])
            .Where(mount => mount is { RW: true, Type: "bind" or "volume", Source: ['/', ..] })
            .DistinctBy(mount => mount.Destination)
            .ToDictionary(mount => mount.Destination, mount => mount.Source),
        Created = found.Created,
        Restarts = found.RestartCount,
        Health = HealthOf(found),
        HealthInterval = found.Config?.Healthcheck?.Interval is { Ticks: > 0 } interval
            ? interval
            : DefaultHealthInterval,
        NamespaceOwners =
        [
            .. new[] { found.HostConfig?.NetworkMode, found.HostConfig?.PidMode, found.HostConfig?.IpcMode }
                .Select(mode => mode?.Split(':', 2) is ["container", var other] ? other : null).OfType<string>(),
        ],
        Links = [.. (found.HostConfig?.Links ?? []).Select(link => link.Split(':')[0].TrimStart('/'))],
        VolumesFrom = [.. (found.HostConfig?.VolumesFrom ?? []).Select(entry => entry.Split(':')[0])],
    };

    public static Dictionary<string, string> Copy(IDictionary<string, string>? map) => map?.ToDictionary() ?? [];

    // The request has the target as the user wrote it, for example with a slash at its end.
    private static string? SubpathAt(string target, ContainerInspectResponse found) => found.HostConfig?.Mounts
        ?.FirstOrDefault(asked => Path.GetFullPath(Path.Join("/", asked.Target, ".")) == target)
        ?.VolumeOptions?.Subpath;

    private static ContainerHealth HealthOf(ContainerInspectResponse found)
    {
        if (!Enum.TryParse<ContainerHealth>(found.State?.Health?.Status, ignoreCase: true, out var health))
        {
            return ContainerHealth.Unchecked;
        }

        var retries = found.Config?.Healthcheck?.Retries is > 0 and var configured ? configured : DefaultHealthRetries;
        var hasFailedEnough = found.State?.Health?.FailingStreak >= retries;
        return health == ContainerHealth.Unhealthy && !hasFailedEnough ? ContainerHealth.Outdated : health;
    }

    private static TimeSpan GracePeriodOf(ContainerInspectResponse found)
    {
        var configured = found.Config?.StopTimeout ?? DefaultGracePeriod;
        return configured < TimeSpan.Zero ? LongestGracePeriod : configured;
    }

    private static string? UpperDirectoryOf(ContainerInspectResponse found) =>
        found.GraphDriver?.Data?.TryGetValue("UpperDir", out var directory) == true ? directory : null;
}
