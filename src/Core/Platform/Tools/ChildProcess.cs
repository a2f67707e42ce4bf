using System.Diagnostics;
using System.Runtime.InteropServices;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Tools;

/// <summary>A program on the host whose pipes vbackup works itself: a stage of a pipeline, or a dialogue.</summary>
/// <remarks>
/// CliWrap cannot run a pipeline: it closes a consumer's input after the producer has failed, so the consumer takes a
/// part of the data for the whole. CliWrap also swallows a producer's <see cref="IOException"/>.
/// </remarks>
internal sealed class ChildProcess : IChildProcess
{
    private const int BrokenPipe = 13;

    private static readonly string? SetSid = ToolRunner.Find("setsid") ?? ToolRunner.Find("/usr/bin/setsid");

    private readonly Process _process;
    private readonly ProcessGroup _group;

    static ChildProcess() => RestoreBrokenPipeSignal();

    private ChildProcess(Process process)
    {
        _process = process;
        _group = new ProcessGroup(process);
        Input = process.StandardInput.BaseStream;
        Output = process.StandardOutput.BaseStream;
        Errors = process.StandardError.BaseStream;
    }

    public Stream Input { get; }

    public Stream Output { get; }

    public Stream Errors { get; }

    public Task<int> Exited => _group.Exited;

    /// <summary>
    /// Lets children die of SIGPIPE. .NET ignores the signal, children would inherit that, and <c>… | head</c> would
    /// never end.
    /// </summary>
    public static void RestoreBrokenPipeSignal() => IgnoreInThisProcessOnly(BrokenPipe);

    /// <summary>
    /// Gives a signal a handler that does nothing. Unlike an ignored signal, a handler is not passed on to children.
    /// </summary>
    public static void IgnoreInThisProcessOnly(int signal) =>
        _ = Libc.HandleSignal(signal, NativeLibrary.GetExport(NativeLibrary.GetMainProgramHandle(), "getpid"));

    public static ProcessStartInfo InOwnSession(string program, IEnumerable<string> arguments) =>
        new(SetSid ?? program, SetSid is null ? arguments : arguments.Prepend(program));

    public static ChildProcess Start(ToolCall call)
    {
        var command = HostCommand.For(call);
        var start = new ProcessStartInfo(command.Program, command.Arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = command.WorkingDirectory,
        };
        foreach (var (name, value) in command.Environment)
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

    public Task<ToolUsage> MeasureAsync() => _group.MeasureAsync();

    public async Task EndAsync()
    {
        await _group.EndAsync();
        await Output.DisposeAsync();
    }

    public async ValueTask DisposeAsync()
    {
        await Input.DisposeAsync();
        _process.Dispose();
    }
}
