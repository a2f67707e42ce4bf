using VBackup.Core.Containers;
using VBackup.Core.Files;

namespace VBackup.Core.Discovering;

/// <summary>What the paths of a mount alone tell about it.</summary>
internal static class MountRules
{
    private static readonly string[] SystemTrees =
    [
        "/proc", "/sys", "/dev", "/run", "/var/run", "/boot", "/lib/modules", "/var/log", "/var/lib/docker/containers", "/etc/ssl/certs",
        "/tmp/.X11-unix",
    ];

    private static readonly string[] SystemPaths =
    [
        "/", "/etc", "/usr", "/var", "/tmp", "/var/lib/docker", "/var/lib/docker/volumes", "/etc/localtime", "/etc/timezone", "/etc/hosts",
        "/etc/hostname", "/etc/resolv.conf", "/etc/passwd", "/etc/group", "/etc/machine-id", "/etc/os-release",
    ];

    private static readonly string[] ReadOnlySystemTrees = ["/usr", "/lib", "/lib64", "/bin", "/sbin"];

    private static readonly string[] BulkNames = ["media", "movies", "films", "tv", "series", "videos", "music", "downloads", "torrents"];

    /// <summary>Why it holds nothing worth a backup; null if it may.</summary>
    public static string? WhyNoData(ContainerMount mount) =>
        mount is { IsBind: true, UnsetVariable: null } && IsOfTheSystem(mount) ? "belongs to the host's system"
        : mount is { IsAnonymous: true, Target: "/data/configdb" } ? "is used only by sharded MongoDB"
        : Path.GetFileName(mount.Target).ToLowerInvariant() switch
        {
            var name when name is "log" or "logs" || Paths.Below("/var/log", mount.Target) is not null => "holds logs, by its name",
            var name when name is "cache" or ".cache" or "node_modules" || Paths.Below("/var/cache", mount.Target) is not null =>
                "is a cache, by its name",
            "tmp" or "temp" or "transcode" or "transcodes" => "holds temporary files, by its name",
            _ => null,
        };

    /// <summary>Whether it looks like a library that may run to terabytes, and can often be had again.</summary>
    public static bool IsBulk(ContainerMount mount) =>
        new[] { mount.Source, mount.Target }.Any(path => BulkNames.Contains(Path.GetFileName(path).ToLowerInvariant()));

    private static bool IsOfTheSystem(ContainerMount mount) =>
        SystemPaths.Contains(mount.Source)
        || mount.Source.EndsWith(".sock", StringComparison.Ordinal)
        || (Paths.Below("/run/media", mount.Source) is null
            && SystemTrees.Concat(mount.Writable ? [] : ReadOnlySystemTrees).Any(tree => Paths.Below(tree, mount.Source) is not null));
}
