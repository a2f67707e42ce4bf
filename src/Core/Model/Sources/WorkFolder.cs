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

    public static bool IsOne(string path) => path.StartsWith('/') && Path.GetFileName(path).Contains(Marker, StringComparison.Ordinal);

    /// <summary>Others may be able to write there, and must not get in first, so the name is hard to guess.</summary>
    public static WorkFolder For(string target, DateTimeOffset now) =>
        Named(target, $"{now.ToLocalTime():yyyy-MM-dd_HH-mm-ss}-{RandomNumberGenerator.GetHexString(8, lowercase: true)}");

    /// <summary>Beside the target where possible, out of the application's sight; inside it for a mount point.</summary>
    public static WorkFolder Named(string target, string name)
    {
        var beside = VolumePath.NameIn(target) is null
            && Path.GetDirectoryName(target) is { } parent
            && Paths.IsWritable(parent)
            && Device(parent) == Device(target)
            && MountPoint.Holding(target).Path != target;
        return new WorkFolder($"{(beside ? target : target.TrimEnd('/') + "/")}{Marker}{name}");
    }

    private static ulong? Device(string path) => FileStatus.Of(RawPath.From(path))?.Device;
}
