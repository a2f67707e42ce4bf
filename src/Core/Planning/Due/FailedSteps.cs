using VBackup.Core.Model.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Planning.Due;

/// <summary>A step that has failed is due until it succeeds, even if it ran only because it was forced.</summary>
internal static class FailedSteps
{
    /// <summary>
    /// Whether a step's last try failed before its work was done. A cancellation is no such try, or the service would
    /// start again what a user has just cancelled.
    /// </summary>
    /// <param name="history">The job's results, newest first.</param>
    public static bool NeedsRetry(JobPart part, JobState state, IEnumerable<StepResult> history)
    {
        var lastTry = history.FirstOrDefault(result => (result.Step, result.Name) == (part.Kind, part.Name)
            && result.Outcome is not (Outcome.Skipped or Outcome.Cancelled));
        return lastTry is { Outcome: Outcome.Failed } && state.LastSuccess(part) < lastTry.Started;
    }
}
