using Serilog.Events;
using VBackup.Cli.Output;
using VBackup.Core.Engine.Locking;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Events;
using VBackup.Core.State.Locks;

namespace VBackup.Cli.Invoking;

/// <summary>
/// A command's <see cref="LockedRun"/>. Its steps are printed as they end, and it ends in an exit code.
/// </summary>
internal sealed class CommandRun(Invocation invocation, LockedRun run, StepPrinter printer) : IAsyncDisposable
{
    private bool _hasBrokenReporters;

    public IReadOnlyList<StepResult> Results => run.Results;

    public static async Task<CommandRun> BeginAsync(Invocation invocation, bool wait)
    {
        var printer = invocation.PrintSteps(invocation.Services);
        return new CommandRun(
            invocation, await invocation.Services.Locker.BeginAsync(wait, invocation.Cancel), printer);
    }

    /// <summary>
    /// Recovers a killed run, for a command that only reads. What the recovery does goes to the log, and not into the
    /// command's output.
    /// </summary>
    /// <returns>False if something could not be recovered.</returns>
    public static async Task<bool> RecoverIfKilledAsync(Invocation invocation)
    {
        var services = invocation.Services;
        var results = await invocation.RecoveringAsync(
            services, () => services.Locker.RecoverIfKilledAsync(jobs: null, invocation.Cancel));
        foreach (var result in results)
        {
            LogRecovered(invocation, result);
        }

        return !results.Any(result => result.IsFailure);
    }

    public static void LogRecovered(Invocation invocation, StepResult result) => invocation.Log.Write(
        result.IsFailure ? LogEventLevel.Error : LogEventLevel.Warning, "{Job:l} was interrupted: {Message:l}",
        result.Job, string.Join("; ", [result.Message, .. result.Warnings]));

    /// <summary>
    /// Does the run's work, and passes its events on to the reporters unless <c>--no-reporting</c> is given.
    /// </summary>
    public async Task ReportingAsync(
        RunRequest request, Installation installation, IEnumerable<JobEntry> jobs, Func<Task> work)
    {
        await using var reporters = invocation.Get(Flags.NoReporting) ? null : new Reporters();
        AlignColumnsFor(jobs);
        var errors = await invocation.Services.RunReporter.ReportAsync(
            run, request, installation, reporters, work, invocation.Cancel);
        _hasBrokenReporters = errors.Count > 0;
    }

    public void AlignColumnsFor(IEnumerable<JobEntry> jobs) => printer.MakeRoomFor([.. jobs]);

    /// <param name="busyJobs">The errors for the jobs that were left out because another run had locked them.</param>
    /// <returns>The exit code.</returns>
    public async Task<int> FinishAsync(params IReadOnlyList<LockedException> busyJobs)
    {
        await run.Recovery;
        foreach (var busy in busyJobs)
        {
            invocation.Log.Error("{Problem:l}", busy.Message);
        }

        var exitCode = invocation.Conclude(run.Results);
        if (_hasBrokenReporters)
        {
            return ExitCode.Failure;
        }

        return exitCode == ExitCode.Success && busyJobs.Count > 0 ? ExitCode.Locked : exitCode;
    }

    /// <summary>Throws if other runs have locked all the jobs, so that such a run reports nothing at all.</summary>
    public async Task RequireAnyFreeAsync(IReadOnlyList<JobEntry> jobs)
    {
        var locker = invocation.Services.StepLocker;
        var busy = await locker.BusyJobsAsync(invocation.Cancel);
        var isRefused = jobs.Count > 0 && jobs.All(entry => busy.TryGetValue(entry.Name, out var blocker)
            && !blocker.Holder.IsStuck && !locker.WaitsFor(blocker, invocation.Get(Flags.Wait)));
        if (isRefused)
        {
            throw busy[jobs[0].Name].Refusal();
        }
    }

    public ValueTask DisposeAsync() => run.DisposeAsync();
}
