using System.Diagnostics;
using VBackup.Core.Tools;

namespace VBackup.Core.Recovering;

/// <summary>
/// A shell that outlives this process, and runs one command if it is killed. It waits on a pipe, which the kernel closes however
/// the process ends. It has a session of its own, and is not called vbackup, so a kill by group or by name misses it.
/// </summary>
internal sealed class Guardian : IDisposable
{
    private const string MarkVariable = "VBACKUP_GUARDED";
    private const string Script = """trap '' HUP INT TERM; read -r _ || eval "exec $RESCUE" >&2""";

    private readonly Process _shell;

    public Guardian(ToolCall rescue)
    {
        var start = ChildProcess.InOwnSession("/bin/sh", ["-c", Script, "guardian"]);
        (start.RedirectStandardInput, start.RedirectStandardOutput, start.WorkingDirectory) = (true, true, "/");
        start.Environment["RESCUE"] = rescue.ToString();
        start.Environment[MarkVariable] = Orphans.Mark;
        _shell = Process.Start(start)!;
    }

    /// <summary>In a process that a guardian started: ends the killed one's tools, which needs neither journal nor lock.</summary>
    public static Task EndOrphansAsync() =>
        Environment.GetEnvironmentVariable(MarkVariable) is { Length: > 0 } mark ? Orphans.EndAsync(mark) : Task.CompletedTask;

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
}
