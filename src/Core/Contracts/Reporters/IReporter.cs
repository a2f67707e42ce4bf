using VBackup.Core.Reporting;

namespace VBackup.Core.Contracts;

/// <summary>Tells the outside what a run does. It simply throws when it cannot; the host queues, retries and warns.</summary>
public interface IReporter : IAsyncDisposable
{
    Task ReportAsync(RunEvent runEvent, CancellationToken cancel);
}
