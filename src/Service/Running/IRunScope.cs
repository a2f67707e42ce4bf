using VBackup.Core.Contracts;
using VBackup.Core.Engine.Locking;
using VBackup.Core.Engine.Running;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Events;
using VBackup.Core.State.Locks;

namespace VBackup.Service.Running;

/// <summary>
/// The engine's operations for one request. Disposing the scope ends the leases that the request has taken.
/// </summary>
internal interface IRunScope : IAsyncDisposable
{
    /// <summary>The events of this request's steps.</summary>
    EventBus Events { get; }

    RunReporter Reporter { get; }

    /// <summary>Takes a share in the run lock, and waits for it if need be.</summary>
    Task<LockedRun> BeginLockedRunAsync(CancellationToken cancel);

    /// <summary>Undoes what steps have left, unless they are still running.</summary>
    /// <param name="jobs">Null for all jobs.</param>
    Task<IReadOnlyList<StepResult>> RecoverIfKilledAsync(IReadOnlyList<string>? jobs, CancellationToken cancel);

    /// <summary>Whether the container engine at an address answers, or else the configured one.</summary>
    Task<bool> EngineAnswersAsync(string address, CancellationToken cancel);

    /// <summary>Whether any step of the jobs may be due. The answer needs no lock.</summary>
    bool MayHaveWork(RunRequest request, IReadOnlyList<JobEntry> jobs);

    /// <inheritdoc cref="Runner.RunAsync"/>
    Task<RunOmissions> RunAsync(
        RunRequest request, RunOptions options, IReadOnlyList<JobEntry> jobs, CancellationToken cancel);

    Task<IReadOnlyList<StepPreview>> PreviewAsync(
        RunRequest request, IReadOnlyList<JobEntry> jobs, CancellationToken cancel);

    /// <summary>Verifies the places that the request names.</summary>
    /// <returns>An error for each step that was left out, because a blocked step has its locks.</returns>
    Task<List<LockedException>> VerifyAsync(RunRequest request, IReadOnlyList<JobEntry> jobs, CancellationToken cancel);

    /// <summary>Lists the backups in a job's store or copy, without waking a device.</summary>
    Task<IReadOnlyList<RestorePoint>> ListBackupsAsync(Job job, JobPart origin, CancellationToken cancel);
}
