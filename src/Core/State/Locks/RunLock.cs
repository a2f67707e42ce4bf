using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.State.Locks;

/// <summary>
/// One changing command at a time for each <c>save_dir</c>. The kernel holds the lock, so it ends with the process, however that ends.
/// </summary>
internal static class RunLock
{
    public const string Name = ".lock";

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(20);

    /// <summary>
    /// Held while the lock is taken and a killed run is cleaned up after. So a command waits for a recovery, and is not turned away.
    /// </summary>
    public static Task<IDisposable> AwaitTurnAsync(Settings settings, CancellationToken cancel) =>
        AwaitAsync(() => TryAcquire(settings, ".recovery-lock"), cancel);

    public static async Task<IDisposable> AwaitAsync(Func<IDisposable?> tryAcquire, CancellationToken cancel)
    {
        IDisposable? held;
        while ((held = tryAcquire()) is null)
        {
            await Task.Delay(PollInterval, cancel);
        }

        return held;
    }

    /// <summary>Null while another process holds it.</summary>
    public static IDisposable? TryAcquire(Settings settings, string name = Name, bool isShared = false)
    {
        try
        {
            return TryAcquire(Path.Join(settings.StateDirectory, name), isShared);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new BackupException(
                $"cannot use {settings.SaveDirectory}: {error.Message} Set save_dir to a folder that this user may write to.", error);
        }
    }

    /// <param name="isShared">Others may hold it too, if they share it as well.</param>
    public static IDisposable? TryAcquire(string file, bool isShared = false)
    {
        Disk.CreatePrivateDirectory(Path.GetDirectoryName(file)!);
        return FileLock.TryTake(file, isShared);
    }

    public static LockedException Taken(Settings settings) =>
        new($"another vbackup is at work on {settings.SaveDirectory}. Try again later, or pass --wait.");
}

internal sealed class LockedException(string message) : BackupException(message);
