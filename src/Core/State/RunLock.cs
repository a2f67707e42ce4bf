using VBackup.Core.Configuration;
using VBackup.Core.Files;

namespace VBackup.Core.State;

/// <summary>
/// One changing command at a time for each <c>save_dir</c>. The kernel holds the lock, so it ends with the process, however that ends.
/// </summary>
internal static class RunLock
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(20);

    /// <summary>
    /// Held while the lock is taken and a killed run is cleaned up after. So a command waits for a recovery, and is not turned away.
    /// </summary>
    public static async Task<IDisposable> AwaitTurnAsync(Settings settings, CancellationToken cancel)
    {
        IDisposable? turn;
        while ((turn = TryAcquire(settings, ".recovery-lock")) is null)
        {
            await Task.Delay(PollInterval, cancel);
        }

        return turn;
    }

    /// <summary>Null while another process holds it.</summary>
    public static IDisposable? TryAcquire(Settings settings, string name = ".lock")
    {
        try
        {
            Disk.CreatePrivateDirectory(settings.SaveDirectory);
            var path = Path.Join(Disk.CreatePrivateDirectory(settings.StateDirectory), name);

            // .NET maps FileShare.None to flock, on a descriptor that children do not inherit.
            return new FileStream(
                path,
                new FileStreamOptions
                {
                    Mode = FileMode.OpenOrCreate,
                    Access = FileAccess.Write,
                    Share = FileShare.None,
                    UnixCreateMode = Disk.PrivateFile,
                });
        }
        catch (IOException error) when (error.HResult == Libc.WouldBlock)
        {
            return null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new BackupException(
                $"cannot use {settings.SaveDirectory}: {error.Message} Set save_dir to a folder that this user may write to.", error);
        }
    }
}

internal sealed class LockedException(string message) : BackupException(message);
