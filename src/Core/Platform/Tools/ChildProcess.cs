using System.Diagnostics;
using System.Runtime.InteropServices;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Tools;

/// <summary>
/// A program in a session of its own. It has no terminal to ask questions on, Ctrl-C reaches it only through us,
/// and one signal ends it along with everything it started.
/// </summary>
internal sealed class ChildProcess : IChildProcess
{
    private const int Interrupt = 2;
    private const int Kill = 9;
    private const int BrokenPipe = 13;

    private static readonly TimeSpan TimeToCleanUp = TimeSpan.FromSeconds(3);
    private static readonly string? SetSid = ToolRunner.Find("setsid") ?? ToolRunner.Find("/usr/bin/setsid");

    private readonly Process _process;

    static ChildProcess() => RestoreBrokenPipeSignal();

    private ChildProcess(Process process)
    {
        _process = process;
        (Input, Output, Errors) = (process.StandardInput.BaseStream, process.StandardOutput.BaseStream, process.StandardError.BaseStream);
        Exited = ExitCodeAsync(process);
    }

    public Stream Input { get; }

    public Stream Output { get; }

    public Stream Errors { get; }

    public Task<int> Exited { get; }

    /// <summary>
    /// .NET ignores SIGPIPE, children inherit that, and <c>… | head</c> never ends. A handler that does nothing is not inherited.
    /// </summary>
    public static void RestoreBrokenPipeSignal() => IgnoreInThisProcessOnly(BrokenPipe);

    /// <summary>Gives a signal a handler that does nothing. Unlike an ignored signal, that is not passed on to children.</summary>
    public static void IgnoreInThisProcessOnly(int signal) =>
        _ = Libc.HandleSignal(signal, NativeLibrary.GetExport(NativeLibrary.GetMainProgramHandle(), "getpid"));

    public static ProcessStartInfo InOwnSession(string program, IEnumerable<string> arguments) =>
        new(SetSid ?? program, SetSid is null ? arguments : arguments.Prepend(program));

    public static ChildProcess Start(ToolCall call)
    {
        var path = ToolRunner.Find(call.Tool.Program) ?? call.Tool.Program;
        var start = call.CreatesPrivateFiles
            ? InOwnSession("/bin/sh", ["-c", """umask 077; exec "$@" """, "sh", path, .. call.Arguments])
            : InOwnSession(path, call.Arguments);
        (start.RedirectStandardInput, start.RedirectStandardOutput, start.RedirectStandardError) = (true, true, true);
        start.WorkingDirectory = call.WorkingDirectory;
        start.Environment[OrphanedTools.Variable] = OrphanedTools.Mark;
        foreach (var (name, value) in call.Environment)
        {
            start.Environment[name] = value;
        }

        var child = new ChildProcess(Process.Start(start)!);
        if (call.Input is not null)
        {
            Pipes.Widen(child.Input);
        }

        if (call.Output is not null)
        {
            Pipes.Widen(child.Output);
        }

        return child;
    }

    public async Task EndAsync()
    {
        Task exited = Exited;
        Signal(Interrupt);
        await exited.WaitAsync(TimeToCleanUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Signal(Kill);

        // A process stuck on a dead disk cannot be killed, and must not keep containers down.
        await exited.WaitAsync(TimeToCleanUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await Output.DisposeAsync();
    }

    public async ValueTask DisposeAsync()
    {
        await Input.DisposeAsync();
        _process.Dispose();
    }

    private static async Task<int> ExitCodeAsync(Process process)
    {
        await process.WaitForExitAsync();
        return process.ExitCode;
    }

    private void Signal(int signal)
    {
        // The group is missing for the first instant of the child's life, and where there is no setsid.
        if (Libc.Kill(-_process.Id, signal) != 0 && !_process.HasExited)
        {
            _process.Kill(entireProcessTree: true);
        }
    }
}
