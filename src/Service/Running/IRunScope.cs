using VBackup.Core.Contracts;
using VBackup.Core.Engine.Running;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Events;

namespace VBackup.Service.Running;

/// <summary>
/// The engine's operations for one request. Disposing the scope ends the leases that the request has taken.
/// </summary>
internal interface IRunScope : IAsyncDisposable
{
    /// <summary>The events of this request's steps.</summary>
    EventBus Events { get; }

    RunReporter Reporter { get; }

    /// <summary>
    /// Whether any process has begun a step and not ended it. The step is still running, or was killed.
    /// </summary>
    bool HasUnfinishedSteps { get; }

    /// <summary>Whether any job has changes on record that a recovery would undo.</summary>
    bool HasChangesToUndo { get; }

    /// <summary>Waits for the run lock, takes it, and undoes what a killed run left.</summary>
    Task<LockedRun> BeginLockedRunAsync(CancellationToken cancel);

    /// <summary>Undoes what a killed run left, unless another process has the run lock.</summary>
    Task<IReadOnlyList<StepResult>> RecoverIfKilledAsync(CancellationToken cancel);

    /// <summary>Whether any step of the jobs may be due. The answer needs no lock.</summary>
    bool MayHaveWork(RunRequest request, IReadOnlyList<JobEntry> jobs);

    Task RunAsync(RunRequest request, IReadOnlyList<JobEntry> jobs, CancellationToken cancel);

    Task<IReadOnlyList<StepPreview>> PreviewAsync(
        RunRequest request, IReadOnlyList<JobEntry> jobs, CancellationToken cancel);

    /// <summary>Verifies the places that the request names.</summary>
    Task VerifyAsync(RunRequest request, IReadOnlyList<JobEntry> jobs, CancellationToken cancel);

    /// <summary>Lists the backups in a job's store or copy, without waking a device.</summary>
    Task<IReadOnlyList<RestorePoint>> ListBackupsAsync(Job job, JobPart origin, CancellationToken cancel);
}
