using VBackup.Core.Contracts.Steps;
using VBackup.Core.Model.Jobs;

namespace VBackup.Modules.VolumeOperations.Running;

/// <summary>What an errand would do, found out without changing anything, and the work that does it.</summary>
internal sealed record VolumeOperationPlan(
    StepId Id, string Heading, IReadOnlyList<string> Actions, Func<VolumeOperation, CancellationToken, Task<StepSummary>> Work)
{
    /// <summary>By a key that is the same in every process, the volumes that it fills, in words. No two errands may share one.</summary>
    public IReadOnlyList<(string Key, string Name)> Claims { get; init; } = [];

    /// <summary>Whether it holds containers or replaces data. A backup beside it could then store what is being written.</summary>
    public bool DisturbsBackups { get; init; }

    public StepPreview Preview => new(Id.Job, Id.Kind, Name: null, PredictedOutcome.Run, Heading, Actions);
}
