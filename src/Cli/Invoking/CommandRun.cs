using Serilog.Events;
using VBackup.Cli.Output;
using VBackup.Core.Engine.Running;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Events;

namespace VBackup.Cli.Invoking;

/// <summary>
/// A command's <see cref="LockedRun"/>. Its steps are printed as they end, and it ends in an exit code.
/// </summary>
internal sealed class CommandRun(Invocation invocation, LockedRun run, StepPrinter printer) : IDisposable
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
            services, () => services.Locker.RecoverIfKilledAsync(invocation.Cancel));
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

    /// <returns>The exit code.</returns>
    public int Finish()
    {
        var exitCode = invocation.Conclude(run.Results);
        return _hasBrokenReporters ? ExitCode.Failure : exitCode;
    }

    public void Dispose() => run.Dispose();
}
