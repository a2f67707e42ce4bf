using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Tools;

/// <summary>
/// What the host really executes for a call: the tool in a session of its own, with vbackup's mark in its environment.
/// The tool has no terminal to ask questions on, Ctrl-C reaches it only through vbackup, and it leads a process group.
/// </summary>
/// <param name="WorkingDirectory">Empty for the working directory of this process.</param>
/// <param name="Environment">The variables to set, or with null to remove.</param>
internal sealed record HostCommand(
    string Program, IReadOnlyList<string> Arguments, string WorkingDirectory, Dictionary<string, string?> Environment)
{
    public static HostCommand For(ToolCall call)
    {
        var path = ToolRunner.Find(call.Tool.Program) ?? call.Tool.Program;
        var start = call.CreatesPrivateFiles
            ? ChildProcess.InOwnSession("/bin/sh", ["-c", """umask 077; exec "$@" """, "sh", path, .. call.Arguments])
            : ChildProcess.InOwnSession(path, call.Arguments);
        var environment = new Dictionary<string, string?> { [OrphanedTools.Variable] = OrphanedTools.Mark };
        foreach (var (name, value) in call.Environment)
        {
            environment[name] = value;
        }

        return new HostCommand(start.FileName, start.ArgumentList, call.WorkingDirectory ?? "", environment);
    }
}
