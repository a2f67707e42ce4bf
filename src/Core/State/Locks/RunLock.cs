using VBackup.Core.Files;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.State.Locks;

/// <summary>
/// Locks on files in the state folder. They are the kernel's, so they are released however the process ends.
/// </summary>
internal static class RunLock
{
    /// <summary>
    /// The lock that all runs on a <c>save_dir</c> share. The agent takes it for itself before a shutdown, and so does
    /// a run of 3.0.0 that is still under way after an upgrade. What a step uses is locked in the
    /// <see cref="LockTable"/>.
    /// </summary>
    public const string Name = ".lock";

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(10);

    public static async Task<IDisposable> AwaitAsync(Func<IDisposable?> tryAcquire, CancellationToken cancel)
    {
        while (true)
        {
            if (tryAcquire() is { } acquired)
            {
                return acquired;
            }

            await Task.Delay(PollInterval, cancel);
        }
    }

    /// <summary>Takes a lock in the state directory. Null while another process has the lock.</summary>
    public static IDisposable? TryAcquire(Settings settings, string name = Name, bool isShared = false)
    {
        try
        {
            var file = Path.Join(settings.StateDirectory, name);
            var isNew = !Path.Exists(file);
            var acquired = TryAcquire(file, isShared);
            if (isNew)
            {
                GiveToOwnerOfFolder(file);
            }

            return acquired;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new BackupException(
                $"cannot use {settings.SaveDirectory}: {error.Message} "
                + "Set save_dir to a folder that this user may write to.",
                error);
        }
    }

    /// <param name="isShared">
    /// Whether other processes may take the lock too, provided that they also take it as shared.
    /// </param>
    public static IDisposable? TryAcquire(string file, bool isShared = false)
    {
        Disk.CreatePrivateDirectory(Path.GetDirectoryName(file)!);
        return FileLock.TryTake(file, isShared);
    }

    /// <summary>A lock that root has made, as in a restore, must not shut out the user who runs the backups.</summary>
    private static void GiveToOwnerOfFolder(string file)
    {
        if (FileStatus.Of(RawPath.From(Paths.Real(Path.GetDirectoryName(file)!))) is { } folder
            && folder.User != Libc.EffectiveUser())
        {
            _ = Libc.ChangeOwner(RawPath.From(file).ToNative(), folder.User, folder.Group);
        }
    }
}

internal sealed class LockedException(string message) : BackupException(message);
