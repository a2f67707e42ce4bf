using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.State.Locks;

/// <summary>
/// A process's share in this host's lease on a device. A controller cannot tell two processes on one host apart,
/// so only the last to leave may end the lease. The kernel does the counting, with a shared lock.
/// </summary>
internal sealed class LeaseShare(Settings settings, string device) : IDisposable
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(100);

    private readonly string _path = Path.Join(settings.StateDirectory, $".lease-{Fingerprint.Of(device)}");
    private FileStream? _lock;

    /// <summary>
    /// Whether any of those who share the lease has woken the device, which the last has to turn off.
    /// </summary>
    public bool IsWoken => File.Exists(WokenFile);

    private string WokenFile => _path + ".woken";

    /// <summary>Takes a share in the lease. Waits while another process is ending the lease.</summary>
    public async Task JoinAsync(CancellationToken cancel)
    {
        // The first to join forgets a wake-up from before a kill, because someone may have turned the device on since.
        if (TryLock(FileShare.None))
        {
            SetWoken(false);
            Dispose();
        }

        while (!TryLock(FileShare.ReadWrite))
        {
            await Task.Delay(PollInterval, cancel);
        }
    }

    /// <summary>Gives up the share, and runs <paramref name="ifLast"/> if no other process has a share.</summary>
    /// <returns>Whether this process was the last to leave.</returns>
    public async Task<bool> LeaveAsync(Func<Task> ifLast)
    {
        Dispose();
        if (!TryLock(FileShare.None))
        {
            return false;
        }

        using (_lock)
        {
            await ifLast();
            return true;
        }
    }

    public void SetWoken(bool isWoken)
    {
        try
        {
            if (isWoken)
            {
                Disk.WriteAtomically(WokenFile, [], durable: false);
            }
            else if (IsWoken)
            {
                File.Delete(WokenFile);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // A restore has to work without a save_dir. The lease that woke the device knows that by itself.
        }
    }

    public void Dispose() => _lock?.Dispose();

    private bool TryLock(FileShare share)
    {
        _lock = null;
        try
        {
            Disk.CreatePrivateDirectory(settings.SaveDirectory);
            Disk.CreatePrivateDirectory(settings.StateDirectory);
            _lock = new FileStream(_path, FileMode.OpenOrCreate, FileAccess.Read, share);
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // A restore has to work without a save_dir.
            return error.HResult != Libc.WouldBlock;
        }
    }
}
