using System.Runtime.InteropServices;

namespace VBackup.Cli;

/// <summary>
/// Turns the signals that would end the process into a cancellation,
/// so that containers are started and hooks run first.
/// </summary>
internal sealed class Signals : IDisposable
{
    private readonly CancellationTokenSource _cancellation = new();
    private readonly PosixSignalRegistration[] _registrations;

    public Signals() => _registrations =
    [
        Catch(PosixSignal.SIGHUP, 1), Catch(PosixSignal.SIGINT, 2), Catch(PosixSignal.SIGQUIT, 3),
        Catch(PosixSignal.SIGTERM, 15),
    ];

    public CancellationToken Token => _cancellation.Token;

    /// <summary>The number of the first signal that was received.</summary>
    public int? Received { get; private set; }

    public void Dispose() => Array.ForEach(_registrations, registration => registration.Dispose());

    private PosixSignalRegistration Catch(PosixSignal signal, int number) =>
        PosixSignalRegistration.Create(signal, context =>
        {
            context.Cancel = true;
            Received ??= number;
            _ = _cancellation.CancelAsync();
        });
}
