using System.Security.Cryptography;
using VBackup.Core.Files;

namespace VBackup.Core.Restoring;

/// <summary>
/// Where a restore extracts to, and afterwards keeps what it replaced. It is on the target's file system,
/// so that swapping is only renaming.
/// </summary>
internal sealed record WorkFolder(string Root)
{
    public const string Marker = ".vbackup-restore-";

    public string New => Path.Join(Root, "new");

    public string Old => Path.Join(Root, "old");

    public static bool IsOne(string path) => path.StartsWith('/') && Path.GetFileName(path).Contains(Marker, StringComparison.Ordinal);

    /// <summary>Beside the target where possible, out of the application's sight; inside it for a mount point.</summary>
    public static WorkFolder For(string target, DateTimeOffset now)
    {
        var beside = VolumePath.NameIn(target) is null
            && Path.GetDirectoryName(target) is { } parent
            && Paths.IsWritable(parent)
            && Device(parent) == Device(target)
            && MountPoint.Holding(target).Path != target;
        var stem = $"{(beside ? target : target.TrimEnd('/') + "/")}{Marker}{now.ToLocalTime():yyyy-MM-dd_HH-mm-ss}";

        // Others may be able to write there, and must not get in first.
        return new WorkFolder($"{stem}-{RandomNumberGenerator.GetHexString(8, lowercase: true)}");
    }

    private static ulong? Device(string path) => FileStatus.Of(RawPath.From(path))?.Device;
}
