using System.ComponentModel;
using System.Diagnostics;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Steps;

/// <summary>
/// A shell that outlives this process, and runs one command if it is killed. It waits on a pipe, which the kernel closes however
/// the process ends. It has a session of its own, and is not called vbackup, so a kill by group or by name misses it.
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

    private const int HangUp = 1, Interrupt = 2, Terminate = 15;

    private readonly Process _shell;

    /// <summary>Returns once the shell is waiting. Throws if it does not get that far.</summary>
    public Guardian(ToolCall rescue)
    {
        var start = ChildProcess.InOwnSession("/bin/sh", ["-c", Script, "guardian"]);
        (start.RedirectStandardInput, start.RedirectStandardOutput, start.WorkingDirectory) = (true, true, "/");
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

    public bool IsAlive => !_shell.HasExited;

    /// <summary>In a process that a guardian started: ends the killed one's tools, which needs neither journal nor lock.</summary>
    public static async Task TakeOverAsync()
    {
        if (Environment.GetEnvironmentVariable(MarkVariable) is { Length: > 0 } mark)
        {
            // The shell ignores these signals. A service that an after hook starts must not inherit that.
            Array.ForEach([HangUp, Interrupt, Terminate], ChildProcess.IgnoreInThisProcessOnly);
            await OrphanedTools.EndAsync(mark);
        }
    }

    /// <summary>Sends it home.</summary>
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
                // Someone has ended it already.
            }
        }
    }

    private static BackupException CannotStart(string detail) =>
        new($"the guardian, which cleans up if vbackup is killed, cannot be started, so nothing was done. {detail}");
}
