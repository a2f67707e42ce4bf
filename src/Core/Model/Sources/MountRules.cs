using System.Text.RegularExpressions;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Model.Sources;

/// <summary>Guesses from its paths whether a mount needs a backup.</summary>
internal static partial class MountRules
{
    private const long SmallestBulkBytes = 10_000_000_000;

    private static readonly string[] SystemTrees =
    [
        "/proc", "/sys", "/dev", "/run", "/var/run", "/boot", "/lib/modules", "/var/log",
        "/var/lib/docker/containers", "/etc/ssl/certs", "/tmp/.X11-unix",
    ];

    private static readonly string[] SystemPaths =
    [
        "/", "/etc", "/usr", "/var", "/tmp", "/var/lib/docker", "/var/lib/docker/volumes", "/etc/localtime",
        "/etc/timezone", "/etc/hosts", "/etc/hostname", "/etc/resolv.conf", "/etc/passwd", "/etc/group",
        "/etc/machine-id", "/etc/os-release",
    ];

    private static readonly string[] ReadOnlySystemTrees = ["/usr", "/lib", "/lib64", "/bin", "/sbin"];

    private static readonly string[] BulkNames =
        ["media", "movies", "films", "tv", "series", "videos", "music", "downloads", "torrents"];

    /// <summary>
    /// Says why a mount holds nothing worth a backup, or returns null if it may.
    /// A name such as <c>/tmp</c> is only a guess, because some apps keep their uploads there.
    /// So the source's name has to agree, and the service must keep data in another mount.
    /// </summary>
    /// <param name="allMounts">All mounts of the same container or service.</param>
    public static string? WhyNoData(ContainerMount mount, IReadOnlyList<ContainerMount> allMounts)
    {
        if (IsOfTheSystem(mount))
        {
            return "belongs to the host's system";
        }

        if (mount is { IsAnonymous: true, Target: "/data/configdb" })
        {
            return "is used only by sharded MongoDB";
        }

        var sourceAgrees = mount.IsAnonymous || DisposableName().IsMatch(Path.GetFileName(mount.Source));
        return sourceAgrees && (!mount.Writable || allMounts.Any(HoldsOrdinaryData)) ? GuessFromTarget(mount) : null;
    }

    /// <summary>
    /// Whether a mount looks like a library of films or downloads, which can often be had again.
    /// Some apps keep their documents in a folder named <c>media</c>, so it also has to be large,
    /// and the service must keep data in another mount.
    /// </summary>
    public static bool IsBulk(ContainerMount mount, IReadOnlyList<ContainerMount> allMounts) =>
        HasBulkName(mount) && allMounts.Any(HoldsOrdinaryData) && IsLargerThan(mount.Source, SmallestBulkBytes);

    private static string? GuessFromTarget(ContainerMount mount) =>
        Path.GetFileName(mount.Target).ToLowerInvariant() switch
        {
            var name when name is "log" or "logs" || Paths.Below("/var/log", mount.Target) is not null =>
                "holds logs, by its name",
            var name when name is "cache" or ".cache" or "node_modules"
                || Paths.Below("/var/cache", mount.Target) is not null =>
                    "is a cache, by its name",
            "tmp" or "temp" or "transcode" or "transcodes" => "holds temporary files, by its name",
            _ => null,
        };

    /// <summary>
    /// Whether a service writes to this folder or named volume, and no name casts doubt on its contents.
    /// </summary>
    private static bool HoldsOrdinaryData(ContainerMount mount) =>
        mount is { Writable: true, IsAnonymous: false } && !IsOfTheSystem(mount)
        && GuessFromTarget(mount) is null && !HasBulkName(mount) && !(mount.IsBind && File.Exists(mount.Source));

    private static bool HasBulkName(ContainerMount mount) =>
        new[] { mount.Source, mount.Target }.Any(path => BulkNames.Contains(Path.GetFileName(path).ToLowerInvariant()));

    /// <summary>
    /// Whether a folder holds more bytes than the limit. A folder that this user cannot read counts as larger.
    /// </summary>
    private static bool IsLargerThan(string folder, long limit)
    {
        if (!Paths.IsReadableDirectory(folder))
        {
            return true;
        }

        var bytes = 0L;
        foreach (var entry in FileTree.Walk(RawPath.From(Paths.Real(folder)), skip: _ => false, skipsUnreadable: true))
        {
            bytes += entry.Status.Size;
            if (bytes > limit)
            {
                return true;
            }
        }

        return false;
    }

    private static bool IsOfTheSystem(ContainerMount mount)
    {
        if (!mount.IsBind || mount.UnsetVariable is not null)
        {
            return false;
        }

        if (SystemPaths.Contains(mount.Source) || mount.Source.EndsWith(".sock", StringComparison.Ordinal))
        {
            return true;
        }

        var isRemovableDisk = Paths.Below("/run/media", mount.Source) is not null;
        var trees = SystemTrees.Concat(mount.Writable ? [] : ReadOnlySystemTrees);
        return !isRemovableDisk && trees.Any(tree => Paths.Below(tree, mount.Source) is not null);
    }

    // Matches only a whole word, so that "catalog" and "templates" do not count.
    [GeneratedRegex("(?<![a-z])(logs?|caches?|tmp|temp|scratch|transcodes?|node_modules)$", RegexOptions.IgnoreCase)]
    private static partial Regex DisposableName();
}
