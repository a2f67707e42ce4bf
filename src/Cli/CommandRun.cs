using Serilog.Events;
using VBackup.Cli.Output;
using VBackup.Core.Engine.Running;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Reporting;
using VBackup.Core.Reporting.Events;

namespace VBackup.Cli;

/// <summary>A <see cref="LockedRun"/> as a command has it: printed as it goes, and ending in an exit code.</summary>
internal sealed class CommandRun(Invocation invocation, LockedRun run, StepPrinter printer) : IDisposable
{
    public IReadOnlyList<StepResult> Results => run.Results;

    public static async Task<CommandRun> BeginAsync(Invocation invocation, bool wait, bool onlyRecovers = false)
    {
        var printer = invocation.Show(invocation.Host);
        return new CommandRun(invocation, await LockedRun.BeginAsync(invocation.Host, wait, invocation.Cancel, onlyRecovers), printer);
    }

    /// <summary>For commands that only look, and print nothing of it but log lines.</summary>
    /// <returns>False if something could not be recovered.</returns>
    public static async Task<bool> RecoverIfKilledAsync(Invocation invocation)
    {
        var results = await invocation.RecoveringAsync(
            invocation.Host, () => LockedRun.RecoverIfKilledAsync(invocation.Host, invocation.Cancel));
        foreach (var result in results)
        {
            LogRecovered(invocation, result);
        }

        return !results.Any(result => result.IsFailure);
    }

    public static void LogRecovered(Invocation invocation, StepResult result) => invocation.Log.Write(
        result.IsFailure ? LogEventLevel.Error : LogEventLevel.Warning, "{Job:l} was interrupted: {Message:l}", result.Job, result.Message);

    public async Task ReportingAsync(RunRequest request, Installation installation, IEnumerable<JobEntry> jobs, Func<Task> work)
    {
        await using var reporters = invocation.Get(Flags.NoReporting) ? null : new Reporters();
        MakeRoomFor(jobs);
        await run.ReportingAsync(request, installation, reporters, work, invocation.Cancel);
    }

    public void MakeRoomFor(IEnumerable<JobEntry> jobs) => printer.MakeRoomFor([.. jobs]);

    /// <returns>The exit code.</returns>
    public int Finish()
    {
        invocation.Print(new { Steps = run.Results }, forPeople: () => { });
        return run.HasFailed ? ExitCode.Failure : ExitCode.Success;
    }

    public void Dispose() => run.Dispose();
}
