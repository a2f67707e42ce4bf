using VBackup.Core.Engine.Steps;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Events;
using VBackup.Core.State.Locks;
using VBackup.Core.State.Results;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.Running;

/// <summary>What all work that changes something goes through, whoever asked: the lock, recovery, the history and the reporters.</summary>
internal sealed class LockedRun : IDisposable
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(250);

    private readonly Host _host;
    private readonly IDisposable _lock;
    private readonly Action<RunEvent>[] _listeners;
    private readonly List<StepResult> _results = [];

    private LockedRun(Host host, IDisposable runLock)
    {
        (_host, _lock) = (host, runLock);
        _listeners =
        [
            runEvent => _results.AddRange(runEvent is StepFinished finished ? [finished.Result] : []),
            new History(host.Settings).Record,
        ];
        Array.ForEach(_listeners, host.Events.Subscribe);
        host.HoldsRunLock = true;
    }

    public IReadOnlyList<StepResult> Results => _results;

    /// <summary>Why some reporters could not be used.</summary>
    public IReadOnlyList<string> ReporterErrors { get; private set; } = [];

    public bool HasFailed => ReporterErrors.Count > 0 || _results.Exists(result => result.IsFailure);

    /// <summary>
    /// Takes the lock and undoes what a killed run left. That needs only the base file,
    /// so a mistake in another cannot keep containers down.
    /// </summary>
    /// <param name="onlyRecovers">The lock is given back at once.</param>
    public static async Task<LockedRun> BeginAsync(Host host, bool wait, CancellationToken cancel, bool onlyRecovers = false)
    {
        var run = await TakeAsync(host, wait, () => TryBeginAsync(host, onlyRecovers, cancel), cancel);
        try
        {
            // Only now: one that held the lock until a moment ago may have been killed.
            if (!onlyRecovers)
            {
                await ErrandRecovery.RunAndLogAsync(host, cancel);
            }

            return run;
        }
        catch
        {
            run.Dispose();
            throw;
        }
    }

    /// <summary>For those that do not need the lock: takes it only if it is free and a journal is there.</summary>
    public static async Task<IReadOnlyList<StepResult>> RecoverIfKilledAsync(Host host, CancellationToken cancel)
    {
        var results = HasJournals(host) ? (await TryBeginAsync(host, onlyRecovers: true, cancel))?.Results ?? [] : [];
        await ErrandRecovery.RunAndLogAsync(host, cancel);
        return results;
    }

    /// <summary>Takes the lock as errands share it.</summary>
    public static Task<IDisposable> ShareAsync(Host host, bool wait, Action<StepResult> onRecovered, CancellationToken cancel) =>
        TakeAsync(host, wait, () => TryShareAsync(host, onRecovered, cancel), cancel);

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

    public void Dispose()
    {
        // What they write belongs to whoever holds the lock next, which may be on the same host.
        Array.ForEach(_listeners, _host.Events.Unsubscribe);
        _host.HoldsRunLock = false;
        _lock.Dispose();
    }

    private static async Task<T> TakeAsync<T>(Host host, bool wait, Func<Task<T?>> tryTake, CancellationToken cancel)
        where T : class
    {
        var taken = await tryTake();
        if (taken is null)
        {
            host.Log.Information(wait ? "waiting for another vbackup to finish" : throw RunLock.Taken(host.Settings));
        }

        while (taken is null)
        {
            await Task.Delay(PollInterval, cancel);
            taken = await tryTake();
        }

        return taken;
    }

    /// <summary>Null while a run has it. If that was killed, its guardian would now be turned away, so this recovers first.</summary>
    private static async Task<IDisposable?> TryShareAsync(Host host, Action<StepResult> onRecovered, CancellationToken cancel)
    {
        using var turn = await AwaitTurnAsync(host, cancel);
        var shared = RunLock.TryAcquire(host.Settings, isShared: true);
        if (shared is null || !HasJournals(host))
        {
            return shared;
        }

        shared.Dispose();
        (await TryBeginInTurnAsync(host, onlyRecovers: true))?._results.ForEach(onRecovered);
        return RunLock.TryAcquire(host.Settings, isShared: true);
    }

    private static bool HasJournals(Host host) => StepJournal.ExistsIn(host.Settings) || new Recovery(host).JobsWithJournals().Count > 0;

    /// <summary>Null while another process holds the lock.</summary>
    private static async Task<LockedRun?> TryBeginAsync(Host host, bool onlyRecovers, CancellationToken cancel)
    {
        using var turn = await AwaitTurnAsync(host, cancel);
        return await TryBeginInTurnAsync(host, onlyRecovers);
    }

    private static async Task<LockedRun?> TryBeginInTurnAsync(Host host, bool onlyRecovers)
    {
        if (RunLock.TryAcquire(host.Settings) is not { } runLock)
        {
            return null;
        }

        var (run, keepsLock) = (new LockedRun(host, runLock), false);
        try
        {
            await new Recovery(host).RunAsync();
            keepsLock = !onlyRecovers;
            return run;
        }
        finally
        {
            if (!keepsLock)
            {
                run.Dispose();
            }
        }
    }

    /// <summary>Null within a hook that a recovery runs, which would otherwise wait for the recovery that waits for it.</summary>
    private static async Task<IDisposable?> AwaitTurnAsync(Host host, CancellationToken cancel) =>
        Hooks.IsCalledByRecovery(host.Settings) ? null : await RunLock.AwaitTurnAsync(host.Settings, cancel);
}
