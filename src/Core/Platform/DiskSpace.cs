namespace VBackup.Core.Platform;

/// <summary>The size of a disk, and the bytes that this user can still write to it.</summary>
internal sealed record DiskSpace(long Size, long Free)
{
    private const long AlwaysEnough = 1_000_000_000;

    /// <summary>Whether under a tenth of the disk is free.</summary>
    public bool IsLow => Free < Size / 10;

    public bool IsFull => IsLow && Free < AlwaysEnough;

    /// <summary>Measures the disk that has a folder. Null if the folder is missing or cannot be measured.</summary>
    public static DiskSpace? Of(string folder)
    {
        try
        {
            var drive = new DriveInfo(folder);

            // Some network file systems give a size of zero, for unknown.
            return drive.TotalSize is > 0 and var size ? new DiskSpace(size, drive.AvailableFreeSpace) : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    public string DescribeAsFull(string folder) =>
        $"the disk of {folder} is too full, with {Words.Size(Free)} free of {Words.Size(Size)}. Make room there";
}
