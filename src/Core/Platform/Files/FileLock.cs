namespace VBackup.Core.Platform.Files;

/// <summary>A lock that the kernel holds, and so ends with its process.</summary>
internal static class FileLock
{
    /// <summary>Null while another holds it. Its folder has to exist.</summary>
    /// <param name="isShared">Others may hold it too, if they share it as well.</param>
    public static IDisposable? TryTake(string file, bool isShared = false)
    {
        try
        {
            // .NET maps the share to flock, on a descriptor that children do not inherit.
            return new FileStream(
                file,
                new FileStreamOptions
                {
                    Mode = FileMode.OpenOrCreate,
                    Access = isShared ? FileAccess.Read : FileAccess.Write,
                    Share = isShared ? FileShare.Read : FileShare.None,
                    UnixCreateMode = Disk.PrivateFile,
                });
        }
        catch (IOException error) when (error.HResult == Libc.WouldBlock)
        {
            return null;
        }
    }
}
