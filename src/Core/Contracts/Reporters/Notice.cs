using VBackup.Core.Planning;
using VBackup.Core.Reporting;

namespace VBackup.Core.Notifying;

public enum NoticeKind
{
    /// <summary>A run has ended.</summary>
    Summary,

    /// <summary>A job is past its <c>max_age</c>.</summary>
    Overdue,

    /// <summary>A job that was overdue is no longer overdue.</summary>
    Recovered,

    /// <summary>A test message from <c>vbackup validate --notify</c>.</summary>
    Test,

    /// <summary>A run has begun its first step. Only monitors that time runs get this notice.</summary>
    Started,

    /// <summary>The service cannot read some job, and so will not run it.</summary>
    Broken,
}

public enum Severity
{
    Success,
    Warning,
    Failure,
}

/// <summary>One message for people, with the facts behind it. It holds no secret.</summary>
public sealed class Notice
{
    internal Notice(NoticeKind kind, Severity severity, string headline, string text, DateTimeOffset time)
    {
        Kind = kind;
        Severity = severity;
        Title = $"vbackup on {Host}: {headline.ReplaceLineEndings(" ")}";
        Text = text;
        Time = time;
    }

    public NoticeKind Kind { get; }

    public Severity Severity { get; }

    /// <summary>The headline, on a single line.</summary>
    public string Title { get; }

    /// <summary>Plain text, the worst news first.</summary>
    public string Text { get; }

    public DateTimeOffset Time { get; }

    public string Host { get; } = Environment.MachineName;

    /// <summary>The operation of the run. Null if the notice is not about a run.</summary>
    public Operation? Operation { get; internal init; }

    /// <summary>The job that is overdue or has recovered.</summary>
    public string? Job { get; internal init; }

    /// <summary>The step results of a summary, the most severe first.</summary>
    public IReadOnlyList<StepResult> Steps { get; internal init; } = [];

    /// <summary>
    /// For monitors: a line for each job that is failing or overdue at present, whether from this run or an earlier
    /// run.
    /// </summary>
    internal IReadOnlyList<string> Outstanding { get; set; } = [];

    /// <summary>
    /// An id that a run's start notice and its summary share. It stays the same when a delivery is retried.
    /// </summary>
    internal Guid Id { get; init; } = Guid.NewGuid();

    /// <summary>Whether the notice reports more than a run's start or skipped steps.</summary>
    internal bool IsNews => Kind switch
    {
        NoticeKind.Started => false,
        NoticeKind.Summary => Severity > Severity.Success || Steps.Any(step => step.Outcome != Outcome.Skipped),
        _ => true,
    };
}
