using VBackup.Core.Jobs;

namespace VBackup.Core.Model.Jobs;

internal enum Forecast
{
    Run,
    Skip,
    Fail,
}

/// <summary>What a step would do, and why.</summary>
internal sealed record StepPreview(string Job, StepKind Step, string? Name, Forecast Would, string Reason, IReadOnlyList<string> Actions);
