using VBackup.Core.Configuration;
using VBackup.Core.Contracts;
using VBackup.Core.Reporting;

namespace VBackup.Core.Notifying;

/// <summary>The least that a run has to end in, for its summary to be sent.</summary>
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

    /// <summary>For one try, and for how long the end of the process waits.</summary>
    [Between(1, 300)]
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(10);
}

/// <summary>A reporter that sends whole messages, instead of following each event. The host chooses, times and retries them.</summary>
public abstract class Notifier(NotifierOptions options) : IReporter
{
    internal TimeSpan TimeLimit => options.Timeout;

    internal Threshold On => options.On;

    /// <summary>Whether it shows one state for all jobs. Then each notice replaces the last, and has to tell the whole truth.</summary>
    internal virtual bool IsMonitor => false;

    Task IReporter.ReportAsync(RunEvent runEvent, CancellationToken cancel) => Task.CompletedTask;

    ValueTask IAsyncDisposable.DisposeAsync()
    {
        GC.SuppressFinalize(this);
        return ValueTask.CompletedTask;
    }

    /// <summary>Throws if it cannot. A <see cref="BackupException.IsFinal"/> failure is not tried again.</summary>
    public abstract Task SendAsync(Notice notice, CancellationToken cancel);

    internal virtual bool Wants(Notice notice) => notice.IsNews && Passes(notice);

    private protected bool Passes(Notice notice) => notice.Kind != NoticeKind.Summary || On switch
    {
        Threshold.Failure => notice.Severity >= Severity.Failure,
        Threshold.Warning => notice.Severity >= Severity.Warning,
        _ => true,
    };
}
