using System.Security.Cryptography;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Model.Sources;

/// <summary>
/// Where a restore extracts to, and afterwards keeps what it replaced. It is on the target's file system,
/// so that swapping is only renaming.
/// </summary>
internal sealed record WorkFolder(string Root)
{
    public const string Marker = ".vbackup-restore-";

    public string New => Path.Join(Root, "new");

    public string Old => Path.Join(Root, "old");

    public static bool IsWorkFolder(string path) =>
        path.StartsWith('/') && Path.GetFileName(path).Contains(Marker, StringComparison.Ordinal);

    /// <summary>
    /// Chooses a new work folder for a target. Its name is hard to guess, because other users may be able to write
    /// there and must not create the folder first.
    /// </summary>
    public static WorkFolder For(string target, DateTimeOffset now) =>
        Named(
            target,
            $"{now.ToLocalTime():yyyy-MM-dd_HH-mm-ss}-{RandomNumberGenerator.GetHexString(8, lowercase: true)}");

    /// <summary>
    /// Places a work folder beside the target if possible, where the application does not see it. Otherwise, as for a
    /// mount point, the folder lies inside the target. Beside a file it is hidden, because many programs read every
    /// visible entry of a folder such as <c>sites-enabled</c>.
    /// </summary>
    public static WorkFolder Named(string target, string name)
    {
        if (File.Exists(target))
        {
            return new WorkFolder(Path.Join(Path.GetDirectoryName(target), $"{Marker}{name}"));
        }

        var beside = VolumePath.NameIn(target) is null
            && Path.GetDirectoryName(target) is { } parent
            && Paths.IsWritable(parent)
            && Device(parent) == Device(target)
            && MountPoint.Holding(target).Path != target;
        var prefix = beside ? target : target.TrimEnd('/') + "/";
        return new WorkFolder($"{prefix}{Marker}{name}");
    }

    private static ulong? Device(string path) => FileStatus.Of(RawPath.From(path))?.Device;
}
