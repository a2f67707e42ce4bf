using VBackup.Core.Reporting;

namespace VBackup.Core.Contracts;

/// <summary>
/// Reports what a run does to another system. A reporter simply throws when it fails; vbackup queues, retries and
/// warns.
/// </summary>
public interface IReporter : IAsyncDisposable
{
    Task ReportAsync(RunEvent runEvent, CancellationToken cancel);
}
