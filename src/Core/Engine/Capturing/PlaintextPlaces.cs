using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Capturing;

/// <summary>
/// Chooses where an encrypted job may keep plain data while it works: on the disk that holds that data anyway,
/// in the folder that the user has named for it, or in memory.
/// Never on another disk, such as a removable one for the backups.
/// </summary>
internal sealed class PlaintextPlaces(Settings settings, CapturePlaces places)
{
    public const string Remedy = "Set plaintext_dir in the base file to a folder that may hold unencrypted data";

    // By folder, the bytes that earlier calls of Choose have placed there.
    private readonly Dictionary<string, long> _reserved = [];

    /// <summary>The job's own folder in <c>save_dir</c>. It is the first choice wherever it is allowed.</summary>
    public string State => places.State;

    /// <summary>The folders on disks that may hold a copy of the data, best first.</summary>
    /// <param name="dataPaths">Where the data lies now. Empty if that is not known.</param>
    /// <param name="isLeftOut">Tells the mounts within those paths whose files are no part of the data.</param>
    public IEnumerable<string> OnDisk(IReadOnlyList<string> dataPaths, Func<string, bool>? isLeftOut = null)
    {
        var onOwnDisk = DiskHolding(dataPaths, isLeftOut) is { } disk ? places.On(disk, sameMountOnly: false) : [];
        var isStateAllowed = onOwnDisk.Contains(State) || MemoryFolder.Holds(State);
        if (isStateAllowed && places.Objection(State) is null)
        {
            yield return State;
        }

        if (NamedFolder() is { } named && places.Objection(named) is null)
        {
            yield return named;
        }

        foreach (var folder in onOwnDisk.Except([State]).Where(IsPrivate))
        {
            yield return folder;
        }

        bool IsPrivate(string folder) =>
            Directory.Exists(folder) && MountPoint.Holding(folder).IsNative && places.Objection(folder) is null;
    }

    /// <summary>The best folder that has room, with memory as the last resort. Throws if there is none.</summary>
    /// <param name="bytes">The size that is expected, or 0 if that is not known.</param>
    /// <param name="what">Names the data in the error message.</param>
    public string Choose(IReadOnlyList<string> dataPaths, long bytes, string what)
    {
        var folder = OnDisk(dataPaths).FirstOrDefault(HasRoom)
            ?? (MemoryFolder.IsUsable && MemoryFolder.Room >= Needed(MemoryFolder.Location)
                ? MemoryFolder.Location
                : null);
        if (folder is null)
        {
            throw new BackupException(
                $"the job is encrypted, and there is no room for {what} ({Words.Size(bytes)}) in memory "
                + $"or on a disk that holds that data already. {Remedy}.");
        }

        _reserved[folder] = Needed(folder);
        return folder;

        long Needed(string place) => _reserved.GetValueOrDefault(place) + bytes;

        // A quarter more, for the services that write to the same disk.
        bool HasRoom(string place) =>
            place == State || new DriveInfo(place).AvailableFreeSpace >= Needed(place) + (Needed(place) / 4);
    }

    /// <summary>The mount of the disk on which all of the data lies. Null if there is no such single disk.</summary>
    private static MountPoint? DiskHolding(IReadOnlyList<string> dataPaths, Func<string, bool>? isLeftOut)
    {
        if (dataPaths.Count == 0 || !dataPaths.All(IsOnThisHost))
        {
            return null;
        }

        var disk = MountPoint.Holding(dataPaths[0]);
        var inner = dataPaths.SelectMany(MountPoint.Within).Where(mount => isLeftOut?.Invoke(mount.Path) != true);
        return dataPaths.Select(MountPoint.Holding).Concat(inner)
            .All(mount => mount == disk || mount.SharesDiskWith(disk)) ? disk : null;
    }

    /// <summary>
    /// Whether a path from the engine exists here, which it may not when vbackup runs in a container. A path that only
    /// root could see is taken to exist.
    /// </summary>
    private static bool IsOnThisHost(string path) =>
        Path.Exists(path) || !Paths.IsReadableDirectory(Paths.NearestExisting(path));

    /// <summary>
    /// The <c>plaintext_dir</c>, if one is set. It is never created: if its disk is not mounted, that would put the
    /// data on the disk underneath.
    /// </summary>
    private string? NamedFolder()
    {
        if (settings.PlaintextDirectory is not { } folder)
        {
            return null;
        }

        if (!Directory.Exists(folder))
        {
            throw new BackupException($"plaintext_dir, {folder}, does not exist. Mount its disk, or create it.");
        }

        return Paths.Real(folder);
    }
}
