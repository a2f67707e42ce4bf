using Serilog.Events;
using VBackup.Cli.Output;
using VBackup.Core.Configuration;
using VBackup.Core.Jobs;
using VBackup.Core.Planning;
using VBackup.Core.Reporting;
using VBackup.Core.Running;
using VBackup.Core.State;

namespace VBackup.Cli;

/// <summary>What every command that changes something goes through: the lock, recovery, and everyone who listens to its events.</summary>
internal sealed class LockedRun : IDisposable
{
    private static readonly TimeSpan LockPollInterval = TimeSpan.FromMilliseconds(250);

    private readonly Invocation _invocation;
    private readonly IDisposable _lock;
    private readonly List<StepResult> _results = [];
    private readonly StepPrinter _printer;
    private bool _reportingIsBroken;

    private LockedRun(Invocation invocation, IDisposable runLock)
    {
        (_invocation, _lock) = (invocation, runLock);
        _printer = new StepPrinter(invocation.Screen, quiet: invocation.Get(Flags.Quiet), json: invocation.Get(Flags.Json));
        var host = invocation.Host;
        host.Events.Subscribe(runEvent => _results.AddRange(runEvent is StepFinished finished ? [finished.Result] : []));
        host.Events.Subscribe(new History(host.Settings).Record);
        host.Events.Subscribe(runEvent => invocation.StepLog.Record(runEvent, host.Settings));
        host.Events.Subscribe(_printer.Print);
    }

    public bool HasResults => _results.Count > 0;

    /// <summary>
    /// Takes the lock and undoes what a killed run left. That needs only the base file,
    /// so a mistake in another cannot keep containers down.
    /// </summary>
    public static async Task<LockedRun> BeginAsync(Invocation invocation, bool wait)
    {
        var run = new LockedRun(invocation, await LockAsync(invocation, wait));
        await new Recovery(invocation.Host).RunAsync();
        return run;
    }

    /// <summary>For commands that only look: they take the lock only if a journal is there, and print nothing but log lines.</summary>
    /// <returns>False if something could not be recovered.</returns>
    public static async Task<bool> RecoverIfKilledAsync(Invocation invocation)
    {
        var (host, recovered) = (invocation.Host, true);
        using var runLock = new Recovery(host).JobsWithJournals().Count > 0 ? RunLock.TryAcquire(host.Settings) : null;
        if (runLock is not null)
        {
            host.Events.Subscribe(new History(host.Settings).Record);
            host.Events.Subscribe(runEvent =>
            {
                if (runEvent is StepFinished { Result: var result })
                {
                    recovered &= !result.IsFailure;
                    var level = result.IsFailure ? LogEventLevel.Error : LogEventLevel.Warning;
                    host.Log.Write(level, "{Job:l} was interrupted: {Message:l}", result.Job, result.Message);
                }
            });
            await new Recovery(host).RunAsync();
        }

        return recovered;
    }

    public async Task ReportingAsync(Operation operation, Installation installation, IEnumerable<JobEntry> jobs, Func<Task> work)
    {
        var (host, reports) = (_invocation.Host, !_invocation.Get(Flags.NoReporting));
        foreach (var error in reports ? installation.ReporterErrors : [])
        {
            host.Log.Error("{Problem:l}", error);
            _reportingIsBroken = true;
        }

        List<BackgroundReporter> reporters = reports
            ? [.. installation.Reporters.Select(reporter => new BackgroundReporter(reporter, host.Secrets, host.Log))]
            : [];
        reporters.ForEach(reporter => host.Events.Subscribe(reporter.Enqueue));
        MakeRoomFor(jobs);
        try
        {
            host.Events.Publish(new RunStarted(operation));
            await work();
        }
        finally
        {
            // Recovery ran before anyone listened. A container that is still down has to be the last word on its job.
            foreach (var failed in _results.FindAll(result => result is { Step: StepKind.Recover, IsFailure: true }))
            {
                host.Events.Publish(new JobFinished(failed.Job, failed.Outcome, failed.SkipCause));
            }

            host.Events.Publish(new RunFinished(_invocation.Cancel.IsCancellationRequested));
            await Task.WhenAll(reporters.Select(reporter => reporter.DisposeAsync().AsTask()));
        }
    }

    public void MakeRoomFor(IEnumerable<JobEntry> jobs) => _printer.MakeRoomFor([.. jobs]);

    /// <returns>The exit code.</returns>
    public int Finish()
    {
        _invocation.Print(new { Steps = _results }, forPeople: () => { });
        return _reportingIsBroken || _results.Exists(result => result.IsFailure) ? ExitCode.Failure : ExitCode.Success;
    }

    public void Dispose() => _lock.Dispose();

    private static async Task<IDisposable> LockAsync(Invocation invocation, bool wait)
    {
        var settings = invocation.Host.Settings;
        var runLock = RunLock.TryAcquire(settings);
        if (runLock is null && !wait)
        {
            throw new LockedException($"another vbackup is at work on {settings.SaveDirectory}. Try again later, or pass --wait.");
        }

        if (runLock is null)
        {
            invocation.Log.Information("waiting for another vbackup to finish");
        }

        while (runLock is null)
        {
            await Task.Delay(LockPollInterval, invocation.Cancel);
            runLock = RunLock.TryAcquire(settings);
        }

        return runLock;
    }
}
