using System.Text.RegularExpressions;
using VBackup.Core.Files;

namespace VBackup.Core.Platform.Files;

/// <summary>One line of the kernel's table of mounts.</summary>
/// <param name="Root">The folder of the file system that is shown at the mount point.</param>
/// <param name="Source">A device, or for ZFS a dataset.</param>
internal sealed partial record MountPoint(string Path, string Root, string Type, string Source)
{
    public const string TableFile = "/proc/self/mountinfo";

    /// <summary>
    /// The kernel's number for the file system, as <c>major:minor</c>.
    /// The number is the same in every container of a machine.
    /// </summary>
    public string Device { get; init; } = "";

    /// <summary>
    /// Whether the file system is local and keeps all that Unix files can have: owners, links, attributes and any name.
    /// </summary>
    public bool IsNative =>
        Type is "ext2" or "ext3" or "ext4" or "xfs" or "btrfs" or "f2fs" or "zfs" or "bcachefs" or "overlay";

    /// <summary>All mounts, in the order in which they were mounted.</summary>
    public static List<MountPoint> All() => Parse(File.ReadAllText(TableFile));

    /// <summary>
    /// The mount points at or below a real path, as relative paths. The empty path stands for the directory itself.
    /// </summary>
    /// <param name="table">The content of <see cref="TableFile"/>, with one character for each byte.</param>
    public static List<RawPath> PathsIn(string table, RawPath directory) =>
    [
        .. Parse(table)
            .Select(mount => Paths.Below(directory.Bytes, mount.Path))
            .OfType<string>()
            .Distinct()
            .Select(path => new RawPath(path)),
    ];

    /// <summary>The error for a deletion that would reach into the mount at this path.</summary>
    public static IOException StillMounted(RawPath path) =>
        new($"something is still mounted at {VolumePath.Shown($"{path}")}. Unmount it.");

    /// <summary>The mount in which a real path lies, or would lie.</summary>
    public static MountPoint Holding(string path) =>
        All()
            .Where(mount => Paths.Below(mount.Path, path) is not null)
            .OrderBy(mount => mount.Path.Length)
            .LastOrDefault()
        ?? new MountPoint("/", "/", "an unknown file system", "");

    /// <summary>The mounts below a real path, outer mounts first.</summary>
    public static List<MountPoint> Within(string directory) =>
    [
        .. Enumerable.Reverse(All())
            .Where(mount => Paths.Below(directory, mount.Path) is { Length: > 0 })
            .DistinctBy(mount => mount.Path)
            .OrderBy(mount => mount.Path.Length),
    ];

    /// <summary>
    /// Whether a real path can be reached through a directory, also by way of another mount of the same disk.
    /// </summary>
    public static bool Shows(string directory, string path) =>
        Paths.Below(directory, path) is not null
        || ((Holding(directory), Holding(path)) is var (outer, inner) && outer.SharesDiskWith(inner)
            && Paths.Below(outer.OnDisk(directory), inner.OnDisk(path)) is not null);

    /// <summary>
    /// Says on which disk a missing folder would be made, as the intended disk may not be mounted.
    /// Null if the folder exists.
    /// </summary>
    public static string? WhereItWillBe(string folder) =>
        Directory.Exists(folder)
            ? null
            : $"{folder} is yet to be made, on the disk that is mounted at {Holding(Paths.Real(folder)).Path}";

    public bool SharesDiskWith(MountPoint other) => Source.StartsWith('/') && Source == other.Source;

    /// <param name="table">The content of <see cref="TableFile"/>. Lines of any other form are left out.</param>
    public static List<MountPoint> Parse(string table) =>
    [
        .. from line in table.Split('\n', StringSplitOptions.RemoveEmptyEntries)
           let fields = Array.ConvertAll(line.Split(' '), Unescape)
           let dash = Array.IndexOf(fields, "-")
           where dash >= 6 && dash + 2 < fields.Length
           select new MountPoint(fields[4], fields[3], fields[dash + 1], fields[dash + 2]) { Device = fields[2] },
    ];

    private string OnDisk(string path) => System.IO.Path.Join(Root, Paths.Below(Path, path));

    private static string Unescape(string field) => field.Contains('\\')
        ? OctalEscape().Replace(field, escape => $"{(char)Convert.ToInt32(escape.Groups[1].Value, 8)}")
        : field;

    [GeneratedRegex(@"\\([0-7]{3})")]
    private static partial Regex OctalEscape();
}
