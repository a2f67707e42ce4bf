using VBackup.Core.Configuration;
using VBackup.Core.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Reporting;
using VBackup.Core.State;

namespace VBackup.Core.Running;

/// <summary>What all work that changes something goes through, whoever asked: the lock, recovery, the history and the reporters.</summary>
internal sealed class LockedRun : IDisposable
{
    private readonly Host _host;
    private readonly IDisposable _lock;
    private readonly List<StepResult> _results = [];

    private LockedRun(Host host, IDisposable runLock)
    {
        (_host, _lock) = (host, runLock);
        host.Events.Subscribe(runEvent => _results.AddRange(runEvent is StepFinished finished ? [finished.Result] : []));
        host.Events.Subscribe(new History(host.Settings).Record);
    }

    public IReadOnlyList<StepResult> Results => _results;

    /// <summary>Why some reporters could not be used.</summary>
    public IReadOnlyList<string> ReporterErrors { get; private set; } = [];

    public bool HasFailed => ReporterErrors.Count > 0 || _results.Exists(result => result.IsFailure);

    /// <summary>
    /// Takes the lock and undoes what a killed run left. That needs only the base file,
    /// so a mistake in another cannot keep containers down.
    /// </summary>
    public static async Task<LockedRun> BeginAsync(Host host, bool wait, CancellationToken cancel) =>
        await RecoverAsync(host, await RunLock.AcquireAsync(host.Settings, wait, host.Log, cancel));

    /// <summary>For those that do not need the lock: takes it only if it is free and a journal is there.</summary>
    public static async Task<IReadOnlyList<StepResult>> RecoverIfKilledAsync(Host host)
    {
        if (new Recovery(host).JobsWithJournals().Count == 0 || RunLock.TryAcquire(host.Settings) is not { } runLock)
        {
            return [];
        }

        using var run = await RecoverAsync(host, runLock);
        return run.Results;
    }

    /// <param name="reporters">Null to send no reports.</param>
    public async Task ReportingAsync(
        RunRequest request, Installation installation, Reporters? reporters, Func<Task> work, CancellationToken cancel)
    {
        var hasBegun = false;
        _host.Events.Subscribe(runEvent =>
        {
            Begin();
            reporters?.Enqueue(runEvent);
        });
        try
        {
            // A run that nobody asked for is announced only once it has something to say.
            if (!request.Unattended)
            {
                Begin();
            }

            await work();
        }
        finally
        {
            // Recovery ran before anyone listened. A container that is still down has to be the last word on its job.
            foreach (var failed in _results.FindAll(result => result is { Step: StepKind.Recover, IsFailure: true }))
            {
                _host.Events.Publish(new JobFinished(failed.Job, failed.Outcome, failed.SkipCause));
            }

            if (hasBegun)
            {
                _host.Events.Publish(new RunFinished(cancel.IsCancellationRequested));
            }
        }

        void Begin()
        {
            if (!hasBegun && reporters is not null)
            {
                ReporterErrors = installation.ReporterErrors;
                ReporterErrors.ToList().ForEach(error => _host.Log.Error("{Problem:l}", error));
                reporters.Begin(installation.Reporters, _host);
                reporters.Enqueue(new RunStarted(request.Operation));
            }

            hasBegun = true;
        }
    }

    public void Dispose() => _lock.Dispose();

    private static async Task<LockedRun> RecoverAsync(Host host, IDisposable runLock)
    {
        var run = new LockedRun(host, runLock);
        try
        {
            await new Recovery(host).RunAsync();
            return run;
        }
        catch
        {
            run.Dispose();
            throw;
        }
    }
}
