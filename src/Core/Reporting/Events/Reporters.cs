using Serilog;
using VBackup.Core.Contracts;
using VBackup.Core.Model;
using VBackup.Core.Platform.Secrets;

namespace VBackup.Core.Reporting.Events;

/// <summary>
/// The reporters that receive every event, as opposed to notifiers. A run's reporters keep trying to deliver after
/// the run has ended, until the next run has something to report or the process ends.
/// </summary>
internal sealed class Reporters : IAsyncDisposable
{
    private List<BackgroundReporter> _current = [];
    private Task _earlierDelivery = Task.CompletedTask;

    public void Begin(IEnumerable<Configured<IReporter>> reporters, SecretResolver secrets, ILogger log)
    {
        _earlierDelivery = DisposeAsync().AsTask();
        _current =
        [
            .. reporters.Where(reporter => reporter.Abilities.Notifier is null)
                .Select(reporter => new BackgroundReporter(reporter, secrets, log, _earlierDelivery)),
        ];
    }

    public void Enqueue(RunEvent runEvent) => _current.ForEach(reporter => reporter.Enqueue(runEvent));

    public async ValueTask DisposeAsync() =>
        await Task.WhenAll([_earlierDelivery, .. _current.Select(reporter => reporter.DisposeAsync().AsTask())]);
}
