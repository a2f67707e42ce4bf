using System.Diagnostics;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Platform.Tools;

/// <summary>
/// A program on the host that leads a process group, together with everything that the program started.
/// </summary>
internal sealed class ProcessGroup(Process leader)
{
    private const int Interrupt = 2;
    private const int Kill = 9;

    private static readonly TimeSpan TimeToCleanUp = TimeSpan.FromSeconds(3);

    private readonly int _leaderId = leader.Id;

    /// <summary>
    /// Yields the leader's exit code, even while a daemon that the leader started keeps the pipes open.
    /// </summary>
    public Task<int> Exited { get; } = ExitCodeAsync(leader);

    public Task<ToolUsage> MeasureAsync() => Task.FromResult(ToolUsage.OfSession(_leaderId));

    /// <summary>Interrupts the whole group, and kills what has not ended in time.</summary>
    public async Task EndAsync()
    {
        Task exited = Exited;
        Signal(Interrupt);
        await exited.WaitAsync(TimeToCleanUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Signal(Kill);

        // A process stuck on a dead disk cannot be killed, and must not keep containers down.
        await exited.WaitAsync(TimeToCleanUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private static async Task<int> ExitCodeAsync(Process process)
    {
        await process.WaitForExitAsync();
        return process.ExitCode;
    }

    private void Signal(int signal)
    {
        // The group is missing for the first instant of the leader's life, and where there is no setsid.
        if (Libc.Kill(-_leaderId, signal) != 0 && !leader.HasExited)
        {
            leader.Kill(entireProcessTree: true);
        }
    }
}
