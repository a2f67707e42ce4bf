using Serilog;

namespace VBackup.Core.Contracts;

/// <summary>Knows whether the device at the other end of a sync can be used.</summary>
public interface IController
{
    /// <summary>Syncs to the same device run one after another, and share one probe or lease.</summary>
    string Device { get; }

    /// <summary>A device that is off is a "no". Throws only when the question itself cannot be asked.</summary>
    Task<Verdict> ProbeAsync(CancellationToken cancel);
}

/// <summary>A controller that keeps its device awake while it is used. Only a dry run probes it, and without its secrets.</summary>
public interface IWakingController : IController
{
    /// <summary>False if it only keeps awake a device that is on.</summary>
    bool MayWake { get; }

    ILease NewLease(LeaseContext context);
}

/// <summary>One use of a device. It is disposed however that use ends.</summary>
public interface ILease : IAsyncDisposable
{
    /// <summary>Cancelled when the device goes away. That ends the transfer.</summary>
    CancellationToken Lost { get; }

    /// <summary>Returns once the device can be used, or with a "no" if it may not be. Throws if waking it fails.</summary>
    Task<Verdict> TakeAsync(CancellationToken cancel);

    /// <summary>Lets the device sleep. It follows a failed take too, but is left out while another process uses the device.</summary>
    Task ReleaseAsync();
}

/// <summary>What the host lends a lease.</summary>
public sealed class LeaseContext
{
    private readonly Func<string, Task> _runCommand;

    internal LeaseContext(ILogger log, Func<string, Task> runCommand) => (Log, _runCommand) = (log, runCommand);

    public ILogger Log { get; }

    /// <summary>Runs a shell command from the config, as a hook is run.</summary>
    public Task RunCommandAsync(string command) => _runCommand(command);
}
