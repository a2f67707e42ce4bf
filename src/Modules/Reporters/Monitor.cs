using VBackup.Core.Notifying;
using VBackup.Core.Planning;

namespace VBackup.Modules.Reporters;

/// <summary>
/// A service that shows the backups as up or down, and raises the alarm itself when it hears nothing.
/// </summary>
internal abstract class Monitor(MonitorOptions options) : Notifier(options)
{
    internal override bool IsMonitor => true;

    protected string Url => options.Url.Value;

    /// <summary>
    /// A run with nothing due counts as a sign of life. A restore or a successful verification does not.
    /// </summary>
    internal override bool Wants(Notice notice) => notice switch
    {
        { Kind: NoticeKind.Started } or { Operation: Operation.Restore } => false,
        { Operation: Operation.Verify } => notice.Severity == Severity.Failure,
        _ => Passes(notice),
    };

    protected static bool IsDown(Notice notice) => notice.Severity == Severity.Failure || notice.Outstanding.Count > 0;

    /// <summary>The text of a notice, beginning with the reason for <see cref="IsDown"/>.</summary>
    protected static string Describe(Notice notice) => notice.Severity == Severity.Failure
        || notice.Outstanding.Count == 0
        ? notice.Text
        : string.Join('\n', [.. notice.Outstanding.Select(problem => $"Still not well: {problem}"), notice.Text]);
}
