using VBackup.Cli.Wiring;
using VBackup.Core.Contracts;
using VBackup.Core.Engine.Locking;
using VBackup.Core.Engine.Running;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Events;
using VBackup.Core.State.Locks;
using VBackup.Service.Running;

namespace VBackup.Cli.Commands.Serving;

/// <summary>Gives the service the engine's operations for one request.</summary>
internal sealed class RunScope(Services services) : IRunScope
{
    public EventBus Events => services.Events;

    public RunReporter Reporter => services.RunReporter;

    public Task<LockedRun> BeginLockedRunAsync(CancellationToken cancel) =>
        services.Locker.BeginAsync(wait: true, cancel, recoversAllJobs: false);

    public Task<IReadOnlyList<StepResult>> RecoverIfKilledAsync(
        IReadOnlyList<string>? jobs, CancellationToken cancel) =>
        services.Locker.RecoverIfKilledAsync(jobs, cancel);

    public Task<bool> EngineAnswersAsync(string address, CancellationToken cancel) =>
        services.Engines.AnyAnswersAsync([address, services.Settings.DockerHost], cancel);

    public bool MayHaveWork(RunRequest request, IReadOnlyList<JobEntry> jobs) =>
        services.Planner.MayHaveWork(jobs, request);

    public Task<RunOmissions> RunAsync(
        RunRequest request, RunOptions options, IReadOnlyList<JobEntry> jobs, CancellationToken cancel) =>
        services.NewRunner(request, options).RunAsync(jobs, cancel);

    public Task<IReadOnlyList<StepPreview>> PreviewAsync(
        RunRequest request, IReadOnlyList<JobEntry> jobs, CancellationToken cancel) =>
        services.NewDryRun(request).PreviewAsync(jobs, cancel);

    public Task<List<LockedException>> VerifyAsync(
        RunRequest request, IReadOnlyList<JobEntry> jobs, CancellationToken cancel) =>
        services.NewVerifyRun(wait: true).RunAsync(jobs, job => services.Planner.PlacesToVerify(job, request), cancel);

    public Task<IReadOnlyList<RestorePoint>> ListBackupsAsync(Job job, JobPart origin, CancellationToken cancel) =>
        services.CatalogOf(job, origin, isDryRun: true).ListAsync(cancel);

    public ValueTask DisposeAsync() => services.DisposeAsync();
}
