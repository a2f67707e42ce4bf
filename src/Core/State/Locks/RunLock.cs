using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.State.Locks;

/// <summary>
/// Allows only one command at a time to change a <c>save_dir</c>. The lock is the kernel's, so it is released however
/// the process ends.
/// </summary>
internal static class RunLock
{
    public const string Name = ".lock";

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(20);

    /// <summary>
    /// Waits for the recovery lock. A process has that lock while it takes the run lock and cleans up after a killed
    /// run. So a command waits for a recovery, instead of being turned away.
    /// </summary>
    public static Task<IDisposable> AwaitTurnAsync(Settings settings, CancellationToken cancel) =>
        AwaitAsync(() => TryAcquire(settings, ".recovery-lock"), cancel);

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
            return TryAcquire(Path.Join(settings.StateDirectory, name), isShared);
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

    public static LockedException Taken(Settings settings) =>
        new($"another vbackup is at work on {settings.SaveDirectory}. Try again later, or pass --wait.");
}

internal sealed class LockedException(string message) : BackupException(message);
