using Serilog;
using VBackup.Core.Contracts;
using VBackup.Core.Model;
using VBackup.Core.Platform.Secrets;

namespace VBackup.Core.Reporting.Events;

/// <summary>
/// The reporters of one process that follow each event. Those of a run keep trying after its end, until the next run has
/// something to say or the process ends.
/// </summary>
internal sealed class Reporters : IAsyncDisposable
{
    private List<BackgroundReporter> _current = [];
    private Task _earlier = Task.CompletedTask;

    public void Begin(IEnumerable<Configured<IReporter>> reporters, SecretResolver secrets, ILogger log)
    {
        _earlier = DisposeAsync().AsTask();
        _current =
        [
            .. reporters.Where(reporter => reporter.Abilities.Notifier is null)
                .Select(reporter => new BackgroundReporter(reporter, secrets, log, _earlier)),
        ];
    }

    public void Enqueue(RunEvent runEvent) => _current.ForEach(reporter => reporter.Enqueue(runEvent));

    public async ValueTask DisposeAsync() =>
        await Task.WhenAll([_earlier, .. _current.Select(reporter => reporter.DisposeAsync().AsTask())]);
}
