using VBackup.Core.Files;

namespace VBackup.Core.Platform.Files;

/// <summary>The system's folder for files that are held in memory, and so reach no disk.</summary>
internal static class MemoryFolder
{
    public const string Location = "/dev/shm";

    private const string AvailableKey = "MemAvailable:";
    private const string OwnPrefix = ".vbackup-";

    private static readonly TimeSpan CheckInterval = TimeSpan.FromMilliseconds(50);

    /// <summary>False if the folder is missing, is not writable, or is in fact on a disk.</summary>
    public static bool IsUsable => Paths.IsWritable(Location) && Holds(Paths.Real(Location));

    /// <summary>
    /// How many more bytes vbackup may put into the folder.
    /// All of vbackup's files there together get at most half of the memory that would be available without them.
    /// </summary>
    public static long Room =>
        Math.Clamp((AvailableMemory() - OwnBytes()) / 2, 0, new DriveInfo(Location).AvailableFreeSpace);

    /// <summary>How large a new file at this real path may become. Outside of this folder there is no limit.</summary>
    public static long RoomAt(string path) =>
        IsUsable && Paths.Below(Location, path) is not null ? Room : long.MaxValue;

    public static IOException TooLarge(long room) =>
        new($"it is larger than the {Words.Size(room)} of memory that can be spared.");

    /// <summary>
    /// Runs work in which a tool writes an unknown amount to this folder, and cancels the work when no room is left.
    /// </summary>
    /// <returns>False if the work was cancelled for lack of room.</returns>
    public static async Task<bool> TryWithinRoomAsync(Func<CancellationToken, Task> work, CancellationToken cancel)
    {
        using var abort = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        var working = work(abort.Token);
        while (await Task.WhenAny(working, Task.Delay(CheckInterval, CancellationToken.None)) != working)
        {
            if (Room == 0)
            {
                await abort.CancelAsync();
                await working.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                return false;
            }
        }

        await working;
        return true;
    }

    /// <summary>Whether a real path lies on any file system in memory.</summary>
    public static bool Holds(string path) => MountPoint.Holding(path).Type is "tmpfs" or "ramfs";

    private static long OwnBytes() =>
        FileTree.Walk(
            RawPath.From(Location),
            path => !path.Bytes.StartsWith(OwnPrefix, StringComparison.Ordinal),
            skipsUnreadable: true)
            .Sum(entry => entry.Status.Size);

    private static long AvailableMemory() =>
        File.ReadLines("/proc/meminfo")
            .FirstOrDefault(line => line.StartsWith(AvailableKey, StringComparison.Ordinal)) is { } found
            ? 1024 * long.Parse(found[AvailableKey.Length..^"kB".Length])
            : long.MaxValue;
}
