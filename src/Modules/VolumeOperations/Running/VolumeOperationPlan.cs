using VBackup.Core.Contracts.Steps;
using VBackup.Core.Model.Jobs;

namespace VBackup.Modules.VolumeOperations.Running;

/// <summary>What a volume operation would do, found out without changing anything, and the work that does it.</summary>
internal sealed record VolumeOperationPlan(
    StepId Id,
    string Heading,
    IReadOnlyList<string> Actions,
    Func<VolumeOperation, CancellationToken, Task<StepSummary>> Work)
{
    /// <summary>
    /// The volumes that the operation fills, each with a key that is the same in every process and a name for messages.
    /// No two operations may fill one volume at the same time.
    /// </summary>
    public IReadOnlyList<(string Key, string Name)> Claims { get; init; } = [];

    /// <summary>
    /// Whether the operation stops or pauses containers, or replaces data. A backup that runs beside it could then
    /// store data that is being written.
    /// </summary>
    public bool DisturbsBackups { get; init; }

    public StepPreview Preview => new(Id.Job, Id.Kind, Name: null, PredictedOutcome.Run, Heading, Actions);
}
