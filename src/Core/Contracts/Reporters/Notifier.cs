using VBackup.Core.Configuration;
using VBackup.Core.Contracts;
using VBackup.Core.Reporting;

namespace VBackup.Core.Notifying;

/// <summary>How severe a run's result has to be for its summary to be sent.</summary>
public enum Threshold
{
    Always,
    Warning,
    Failure,
}

/// <summary>The keys that every notifier has.</summary>
public abstract record NotifierOptions
{
    public Threshold On { get; init; } = Threshold.Warning;

    /// <summary>
    /// The time limit for one attempt. It is also how long the process waits for deliveries before it exits.
    /// </summary>
    [Between(1, 300)]
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(10);
}

/// <summary>
/// A reporter that sends whole messages, instead of following each event. vbackup chooses the messages, decides when to
/// send them, and retries them.
/// </summary>
public abstract class Notifier(NotifierOptions options) : IReporter
{
    internal TimeSpan TimeLimit => options.Timeout;

    internal Threshold On => options.On;

    /// <summary>
    /// Whether the receiver shows one state for all jobs. Each notice then replaces the last, and so has to cover every
    /// job.
    /// </summary>
    internal virtual bool IsMonitor => false;

    Task IReporter.ReportAsync(RunEvent runEvent, CancellationToken cancel) => Task.CompletedTask;

    ValueTask IAsyncDisposable.DisposeAsync()
    {
        GC.SuppressFinalize(this);
        return ValueTask.CompletedTask;
    }

    /// <summary>Sends a notice, or throws. A <see cref="BackupException.IsFinal"/> failure is not retried.</summary>
    public abstract Task SendAsync(Notice notice, CancellationToken cancel);

    internal virtual bool Wants(Notice notice) => notice.IsNews && Passes(notice);

    private protected bool Passes(Notice notice) => notice.Kind != NoticeKind.Summary || On switch
    {
        Threshold.Failure => notice.Severity >= Severity.Failure,
        Threshold.Warning => notice.Severity >= Severity.Warning,
        _ => true,
    };
}
