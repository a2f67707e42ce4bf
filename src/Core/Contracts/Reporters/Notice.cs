using VBackup.Core.Planning;
using VBackup.Core.Reporting;

namespace VBackup.Core.Notifying;

public enum NoticeKind
{
    /// <summary>A run has ended.</summary>
    Summary,

    /// <summary>A job is past its <c>max_age</c>.</summary>
    Overdue,

    /// <summary>It no longer is.</summary>
    Recovered,

    /// <summary>From <c>vbackup validate --notify</c>.</summary>
    Test,

    /// <summary>A run has begun its first step. Only a monitor that times runs gets it.</summary>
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
    internal Notice(NoticeKind kind, Severity severity, string headline, string text, DateTimeOffset time) =>
        (Kind, Severity, Title, Text, Time) = (kind, severity, $"vbackup on {Host}: {headline.ReplaceLineEndings(" ")}", text, time);

    public NoticeKind Kind { get; }

    public Severity Severity { get; }

    /// <summary>One line.</summary>
    public string Title { get; }

    /// <summary>Plain text, the worst news first.</summary>
    public string Text { get; }

    public DateTimeOffset Time { get; }

    public string Host { get; } = Environment.MachineName;

    /// <summary>Null unless it is about a run.</summary>
    public Operation? Operation { get; internal init; }

    /// <summary>The one that is overdue or has recovered.</summary>
    public string? Job { get; internal init; }

    /// <summary>Of a summary, the most severe first.</summary>
    public IReadOnlyList<StepResult> Steps { get; internal init; } = [];

    /// <summary>For monitors: a line for each job that is failing or overdue by now, whichever run that comes from.</summary>
    internal IReadOnlyList<string> Outstanding { get; set; } = [];

    /// <summary>A run's start and its summary share it. It stays the same when a delivery is tried again.</summary>
    internal Guid Id { get; init; } = Guid.NewGuid();

    /// <summary>Whether it tells of more than skips.</summary>
    internal bool IsNews => Kind switch
    {
        NoticeKind.Started => false,
        NoticeKind.Summary => Severity > Severity.Success || Steps.Any(step => step.Outcome != Outcome.Skipped),
        _ => true,
    };
}
