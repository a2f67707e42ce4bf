using System.ComponentModel;
using System.Diagnostics;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Steps;

/// <summary>
/// A shell that outlives this process, and runs one command if it is killed.
/// It waits on a pipe, which the kernel closes however the process ends.
/// It has a session of its own, and is not called vbackup, so a kill by group or by name misses it.
/// </summary>
internal sealed class Guardian : IDisposable
{
    private const string MarkVariable = "VBACKUP_GUARDED";
    private const string Ready = "ready";

    private const string Script = $"""
        trap '' HUP INT TERM
        [ -x "$(command -v "$RESCUE_PROGRAM")" ] || exit
        echo {Ready}
        read -r _ || eval "exec $RESCUE" >&2
        """;

    private const int HangUp = 1;
    private const int Interrupt = 2;
    private const int Terminate = 15;

    private readonly Process _shell;

    /// <summary>Returns once the shell is waiting. Throws if it does not get that far.</summary>
    public Guardian(ToolCall rescue)
    {
        var start = ChildProcess.InOwnSession("/bin/sh", ["-c", Script, "guardian"]);
        start.RedirectStandardInput = true;
        start.RedirectStandardOutput = true;
        start.WorkingDirectory = "/";
        start.Environment["RESCUE"] = rescue.ToString();
        start.Environment["RESCUE_PROGRAM"] = rescue.Tool.Program;
        start.Environment[MarkVariable] = OrphanedTools.Mark;
        try
        {
            _shell = Process.Start(start)!;
        }
        catch (Win32Exception error)
        {
            throw CannotStart(error.Message);
        }

        if (_shell.StandardOutput.ReadLine() != Ready)
        {
            Dispose();
            throw CannotStart($"Check that {start.FileName}, /bin/sh and {rescue.Tool.Program} can be run.");
        }
    }

    public static bool HasStartedThisProcess => Environment.GetEnvironmentVariable(MarkVariable) is { Length: > 0 };

    public bool IsAlive => !_shell.HasExited;

    /// <summary>
    /// In a process that a guardian started, ends the tools of the killed process. That needs neither the undo log nor
    /// the run lock.
    /// </summary>
    public static async Task TakeOverAsync()
    {
        if (Environment.GetEnvironmentVariable(MarkVariable) is { Length: > 0 } mark)
        {
            // The shell ignores these signals. A service that an after hook starts must not inherit that.
            ChildProcess.IgnoreInThisProcessOnly(HangUp);
            ChildProcess.IgnoreInThisProcessOnly(Interrupt);
            ChildProcess.IgnoreInThisProcessOnly(Terminate);
            await OrphanedTools.EndAsync(mark);
        }
    }

    /// <summary>Tells the shell to exit without running its command.</summary>
    public void Dispose()
    {
        using (_shell)
        {
            try
            {
                using var pipe = _shell.StandardInput.BaseStream;
                pipe.WriteByte((byte)'\n');
            }
            catch (IOException)
            {
                // The shell has ended already.
            }
        }
    }

    private static BackupException CannotStart(string detail) =>
        new($"the guardian, which cleans up if vbackup is killed, cannot be started, so nothing was done. {detail}");
}
