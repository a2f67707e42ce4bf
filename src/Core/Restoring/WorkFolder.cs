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

    /// <summary>Beside the target where possible, out of the application's sight; inside it for a mount point.</summary>
    public static WorkFolder For(string target, IFileSystem files, DateTimeOffset now)
    {
        var beside = VolumePath.NameIn(target) is null
            && Path.GetDirectoryName(target) is { } parent
            && Paths.IsWritable(parent)
            && Device(parent) == Device(target)
            && !Paths.MountPoints().Contains(target);
        var stem = $"{(beside ? target : target.TrimEnd('/') + "/")}{Marker}{now.ToLocalTime():yyyy-MM-dd_HH-mm-ss}";
        var names = Enumerable.Range(1, int.MaxValue).Select(n => n == 1 ? stem : $"{stem}-{n}");
        return new WorkFolder(names.First(path => files.Status(RawPath.From(path)) is null));
    }

    private static ulong? Device(string path) => FileStatus.Of(RawPath.From(path))?.Device;
}
