using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Undoing;

/// <summary>The private folder in which one source's stage or snapshot lies.</summary>
internal static class CaptureFolder
{
    public static void Create(string folder)
    {
        Disk.CreatePrivateDirectory(folder);
        RequireOwn(folder);
    }

    /// <summary>
    /// Throws unless this user owns the folder. Another owner could read the copy, or redirect the work with a symlink.
    /// </summary>
    public static void RequireOwn(string folder)
    {
        if (FileStatus.Of(RawPath.From(folder)) is { } status
            && (!status.IsDirectory || status.User != Libc.EffectiveUser()))
        {
            throw new IOException(
                $"{folder} is not this user's own folder. If a chown has taken it, give it back; else remove it");
        }
    }
}
