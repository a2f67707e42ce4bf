using VBackup.Core.Jobs;

namespace VBackup.Core.Model.Jobs;

internal enum PredictedOutcome
{
    Run,
    Skip,
    Fail,
}

/// <summary>What a step would do, and why.</summary>
internal sealed record StepPreview(
    string Job, StepKind Step, string? Name, PredictedOutcome Would, string Reason, IReadOnlyList<string> Actions);
