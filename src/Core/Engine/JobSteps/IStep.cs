using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.JobSteps;

/// <summary>The work of a backup, a drill or a sync, between its hooks.</summary>
internal interface IStep
{
    /// <summary>Says what <see cref="RunAsync"/> would do. It applies the same guards, and changes nothing.</summary>
    /// <param name="state">The job's state as the earlier steps of the dry run would have left it.</param>
    Task<StepDescription> DescribeAsync(JobState state, StepContext step, CancellationToken cancel);

    Task<StepSummary> RunAsync(StepContext step, UndoLog undoLog, CancellationToken cancel);
}

/// <summary>Makes the step for a part of a job.</summary>
/// <param name="frames">The frames that are due.</param>
internal delegate IStep StepFactory(Job job, JobPart part, IReadOnlyList<Frame> frames, RunRequest request);

/// <param name="State">The state that the job's next step would find.</param>
internal sealed record StepDescription(IReadOnlyList<string> Actions, JobState State);
