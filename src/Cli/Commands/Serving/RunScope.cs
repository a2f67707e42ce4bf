using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Engine.Restoring;
using VBackup.Core.Engine.Running;
using VBackup.Core.Engine.Steps;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.State.Undo;
using VBackup.Service.Running;

namespace VBackup.Cli.Commands.Serving;

/// <summary>Gives the service the engine's operations for one request.</summary>
internal sealed class RunScope(Host host) : IRunScope
{
    public EventBus Events => host.Events;

    public bool HasUnfinishedSteps => StepJournal.ExistsIn(host.Settings);

    public bool HasChangesToUndo => new Recovery(host).JobsWithJournals().Count > 0;

    public Task<LockedRun> BeginLockedRunAsync(CancellationToken cancel) => LockedRun.BeginAsync(host, wait: true, cancel);

    public Task<IReadOnlyList<StepResult>> RecoverIfKilledAsync(CancellationToken cancel) =>
        LockedRun.RecoverIfKilledAsync(host, cancel);

    public bool MayHaveWork(RunRequest request, IReadOnlyList<JobEntry> jobs) => new Planner(host, request).MayHaveWork(jobs);

    public Task RunAsync(RunRequest request, IReadOnlyList<JobEntry> jobs, CancellationToken cancel) =>
        new Runner(host, request).RunAsync(jobs, cancel);

    public Task<IReadOnlyList<StepPreview>> PreviewAsync(RunRequest request, IReadOnlyList<JobEntry> jobs, CancellationToken cancel) =>
        new DryRun(host, request).PreviewAsync(jobs, cancel);

    public Task VerifyAsync(IReadOnlyList<JobEntry> jobs, CancellationToken cancel) =>
        Verification.RunAsync(host, jobs, job => BackupCatalog.Origins(job, BackupCatalog.UsualOrigin(job)), cancel);

    public async Task<IReadOnlyList<RestorePoint>> ListBackupsAsync(Job job, JobPart origin, CancellationToken cancel) =>
        await new BackupCatalog(host, job, origin, isDryRun: true).ListAsync(cancel);

    public ValueTask DisposeAsync() => host.DisposeAsync();
}
