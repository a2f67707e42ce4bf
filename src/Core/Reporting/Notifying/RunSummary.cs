using VBackup.Core.Jobs;
using VBackup.Core.Notifying;
using VBackup.Core.Planning;

namespace VBackup.Core.Reporting.Notifying;

/// <summary>Words a run for someone who reads only the first lines of it, on a phone.</summary>
internal static class RunSummary
{
    private const int NamedJobs = 3;

    /// <param name="problems">What went wrong outside any step.</param>
    public static Notice Of(
        Guid id,
        Operation operation,
        IEnumerable<StepResult> results,
        IReadOnlyList<string> problems,
        DateTimeOffset now)
    {
        List<StepResult> steps = [.. results.OrderByDescending(Rank)];

        // A backup that was made and then not sent is worth a line, unlike a job that was not due.
        var ran = steps.Where(step => step.Outcome != Outcome.Skipped).Select(step => step.Job).ToHashSet();
        var named = steps.FindAll(
            step => step.Outcome != Outcome.Skipped || (step.Step == StepKind.Sync && ran.Contains(step.Job)));
        var skipped = steps.Count - named.Count;
        string[] lines =
        [
            .. problems.Select(problem => $"Failed: {problem}"),
            .. named.Select(Line),
            .. skipped > 0 ? [$"{Words.Count(skipped, "step")} skipped."] : Array.Empty<string>(),
        ];
        var severity = problems.Count > 0 ? Severity.Failure : SeverityOf(steps);
        return new Notice(
            NoticeKind.Summary, severity, Headline(operation, steps, problems.Count > 0), string.Join('\n', lines), now)
        {
            Id = id,
            Operation = operation,
            Steps = steps,
        };
    }

    private static Severity SeverityOf(List<StepResult> steps)
    {
        if (steps.Exists(step => step.IsFailure))
        {
            return Severity.Failure;
        }

        return steps.Exists(step => step.Outcome == Outcome.DoneWithWarnings) ? Severity.Warning : Severity.Success;
    }

    // A failure ranks above a cancellation, because only the failure has a cause to report.
    private static int Rank(StepResult step) => step.Outcome == Outcome.Failed ? int.MaxValue : (int)step.Outcome;

    private static string Headline(Operation operation, List<StepResult> steps, bool hasProblems)
    {
        var worst = steps.FirstOrDefault()?.Outcome ?? Outcome.Skipped;
        var jobs = steps.Where(step => step.Outcome == worst).Select(step => step.Job).Distinct().ToList();
        var subject = jobs.Count <= NamedJobs ? Words.List(jobs) : Words.Count(jobs.Count, "job");
        if (hasProblems && worst != Outcome.Failed)
        {
            return $"the {Words.Of(operation)} failed";
        }

        if (worst == Outcome.Skipped)
        {
            return steps.Exists(step => step.SkipCause == SkipCause.UpToDate)
                ? "nothing has changed"
                : "nothing was due";
        }

        var prefix = operation is Operation.Restore or Operation.Verify ? $"{Words.Of(operation)} of " : "";
        return $"{prefix}{subject} {worst.InWords()}";
    }

    private static string Line(StepResult step) =>
        step.InWords() + (step.Warnings.Count > 0 ? $"\n  Warning: {Words.Some(step.Warnings)}" : "");
}
