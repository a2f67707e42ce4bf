using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Planning.Due;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.Engine.Running;

/// <summary>The work of a backup or a sync, between its hooks.</summary>
internal interface IStep
{
    static IStep For(Host host, Job job, JobPart part, Decision decision, RunRequest request) => part switch
    {
        BackupPart backup => new BackupStep(host, job, backup, decision.Frames, request),
        DrillPart drill => new DrillStep(host, job, drill),
        _ => new SyncStep(host, job, (SyncPart)part, request),
    };

    /// <summary>What <see cref="RunAsync"/> would do. It applies the same guards, and changes nothing.</summary>
    /// <param name="state">The state as it would be by then.</param>
    Task<StepDescription> DescribeAsync(JobState state, StepContext step, CancellationToken cancel);

    Task<StepSummary> RunAsync(StepContext step, CancellationToken cancel);
}

/// <param name="State">The state that the job's next step would find.</param>
internal sealed record StepDescription(IReadOnlyList<string> Actions, JobState State);
