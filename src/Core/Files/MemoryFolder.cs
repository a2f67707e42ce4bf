namespace VBackup.Core.Files;

/// <summary>The system's folder for files that are held in memory, and so reach no disk.</summary>
internal static class MemoryFolder
{
    public const string Location = "/dev/shm";

    private const string AvailableKey = "MemAvailable:";

    /// <summary>False if it is missing, is not writable, or is in fact on a disk.</summary>
    public static bool IsUsable => Paths.IsWritable(Location) && Holds(Paths.Real(Location));

    /// <summary>How many bytes vbackup may put there. The services keep at least half of the memory that is available now.</summary>
    public static long Room => Math.Min(new DriveInfo(Location).AvailableFreeSpace, AvailableMemory() / 2);

    /// <summary>Whether a real path lies on any file system in memory.</summary>
    public static bool Holds(string path) => MountPoint.Holding(path).Type is "tmpfs" or "ramfs";

    private static long AvailableMemory() =>
        File.ReadLines("/proc/meminfo").FirstOrDefault(line => line.StartsWith(AvailableKey, StringComparison.Ordinal)) is { } found
            ? 1024 * long.Parse(found[AvailableKey.Length..^"kB".Length])
            : long.MaxValue;
}
