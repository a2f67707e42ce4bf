using Serilog;

namespace VBackup.Core.Contracts;

/// <summary>Knows whether the device at the other end of a sync can be used.</summary>
public interface IController
{
    /// <summary>
    /// Identifies the device. Syncs to the same device run one after another, and share one probe or lease.
    /// </summary>
    string Device { get; }

    /// <summary>
    /// Asks whether the device can be used. A device that is off gives a negative verdict. Throws only if the question
    /// cannot be asked.
    /// </summary>
    Task<Verdict> ProbeAsync(CancellationToken cancel);
}

/// <summary>
/// A controller that keeps its device awake while the device is used. Only a dry run calls
/// <see cref="IController.ProbeAsync"/> on such a controller, and does so without the controller's secrets.
/// </summary>
public interface IWakingController : IController
{
    /// <summary>
    /// Whether the controller may wake the device. If not, it only keeps awake a device that is already on.
    /// </summary>
    bool MayWake { get; }

    ILease NewLease(LeaseContext context);
}

/// <summary>One use of a device. The lease is disposed no matter how that use ends.</summary>
public interface ILease : IAsyncDisposable
{
    /// <summary>Cancelled when the device goes away. That ends the transfer.</summary>
    CancellationToken Lost { get; }

    /// <summary>
    /// Returns once the device can be used, or with a negative verdict if it may not be used. Throws if waking the
    /// device fails.
    /// </summary>
    Task<Verdict> TakeAsync(CancellationToken cancel);

    /// <summary>
    /// Lets the device sleep. Also called after <see cref="TakeAsync"/> has failed, but not while another process uses
    /// the device.
    /// </summary>
    Task ReleaseAsync();
}

/// <summary>The services that vbackup provides to a lease.</summary>
public sealed class LeaseContext
{
    private readonly Func<string, Task> _runCommand;

    internal LeaseContext(ILogger log, Func<string, Task> runCommand)
    {
        Log = log;
        _runCommand = runCommand;
    }

    public ILogger Log { get; }

    /// <summary>Tells the other runs which use the device that it was woken, as any of them may be the last.</summary>
    internal Action NoteWoken { get; init; } = () => { };

    /// <summary>Whether any run that shares the lease has called <see cref="NoteWoken"/>.</summary>
    internal Func<bool> WasWoken { get; init; } = () => false;

    /// <summary>Runs a shell command from the config, as a hook is run.</summary>
    public Task RunCommandAsync(string command) => _runCommand(command);
}
