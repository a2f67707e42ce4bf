namespace VBackup.Core.Platform.Files;

/// <summary>A lock on a file, which the kernel releases when the process ends.</summary>
internal static class FileLock
{
    /// <summary>Takes the lock, or returns null while someone else has it. The file's folder has to exist.</summary>
    /// <param name="isShared">Whether others may take the lock at the same time, if they share it too.</param>
    public static IDisposable? TryTake(string file, bool isShared = false)
    {
        try
        {
            // A request to create a file waits for a frozen disk, even if the file exists.
            var exists = File.Exists(file);

            // .NET maps FileShare to flock, on a descriptor that children do not inherit.
            return new FileStream(
                file,
                new FileStreamOptions
                {
                    Mode = exists ? FileMode.Open : FileMode.OpenOrCreate,
                    Access = isShared ? FileAccess.Read : FileAccess.Write,
                    Share = isShared ? FileShare.Read : FileShare.None,
                    UnixCreateMode = exists ? null : Disk.PrivateFile,
                });
        }
        catch (IOException error) when (error.HResult == Libc.WouldBlock)
        {
            return null;
        }
    }
}
