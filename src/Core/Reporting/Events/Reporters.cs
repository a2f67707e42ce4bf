using Serilog;
using VBackup.Core.Contracts;
using VBackup.Core.Model;
using VBackup.Core.Platform.Secrets;

namespace VBackup.Core.Reporting.Events;

/// <summary>
/// The reporters that receive every event, as opposed to notifiers. Runs that overlap are reported as one, so that no
/// report says "done" while a step is still running. A run's reporters keep trying to deliver after the run has ended,
/// until the next run has something to report or the process ends.
/// </summary>
internal sealed class Reporters : IAsyncDisposable
{
    private readonly Lock _gate = new();
    private volatile List<BackgroundReporter> _current = [];
    private Task _earlierDelivery = Task.CompletedTask;
    private int _openRuns;

    public void Begin(
        RunStarted started, IEnumerable<Configured<IReporter>> reporters, SecretResolver secrets, ILogger log)
    {
        using var turn = _gate.EnterScope();
        if (_openRuns++ > 0)
        {
            return;
        }

        _earlierDelivery = DisposeAsync().AsTask();
        _current =
        [
            .. reporters.Where(reporter => reporter.Abilities.Notifier is null)
                .Select(reporter => new BackgroundReporter(reporter, secrets, log, _earlierDelivery)),
        ];
        Enqueue(started);
    }

    public void Enqueue(RunEvent runEvent)
    {
        using var turn = _gate.EnterScope();
        if (runEvent is not RunFinished || --_openRuns == 0)
        {
            _current.ForEach(reporter => reporter.Enqueue(runEvent));
        }
    }

    public async ValueTask DisposeAsync() =>
        await Task.WhenAll([_earlierDelivery, .. _current.Select(reporter => reporter.DisposeAsync().AsTask())]);
}
