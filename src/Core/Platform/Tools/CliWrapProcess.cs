using System.ComponentModel;
using System.IO.Pipelines;
using System.Runtime.ExceptionServices;
using CliWrap;
using CliWrap.Builders;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.Tools;

/// <summary>
/// A program on the host that gets no input and whose output is read as text. CliWrap runs the program.
/// </summary>
/// <remarks>
/// CliWrap's own cancellation is not used, because it signals no process group, and keeps waiting for a process that
/// cannot be killed. CliWrap's check of the exit code is off, because its message quotes all arguments.
/// </remarks>
internal sealed class CliWrapProcess : IChildProcess
{
    private readonly Pipe _output = new();
    private readonly Pipe _errors = new();
    private readonly TaskCompletionSource _disposed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly ProcessGroup _group;

    private CliWrapProcess(HostCommand host)
    {
        // Cli.Wrap would ask for the current directory, which may have been deleted.
        var command = new Command(
            host.Program,
            new ArgumentsBuilder().Add(host.Arguments).Build(),
            host.WorkingDirectory,
            ResourcePolicy.Default,
            Credentials.Default,
            host.Environment,
            CommandResultValidation.None,
            PipeSource.Null,
            CopyingTo(_output.Writer),
            CopyingTo(_errors.Writer));

        // CliWrap's task is not awaited: it lasts until the pipes close, which a hook's daemon may never let happen.
        ProcessGroup? group = null;
        _ = command.ExecuteAsync(_ => { }, process => group = new ProcessGroup(process));
        _group = group!;
    }

    public Stream Input => Stream.Null;

    public Stream Output => _output.Reader.AsStream();

    public Stream Errors => _errors.Reader.AsStream();

    public Task<int> Exited => _group.Exited;

    public static IChildProcess Start(ToolCall call)
    {
        try
        {
            return new CliWrapProcess(HostCommand.For(call));
        }
        catch (Win32Exception error) when (error.InnerException is { } cause)
        {
            // The system's error names the cause, where CliWrap's wrapper only guesses.
            ExceptionDispatchInfo.Throw(cause);
            throw;
        }
    }

    public Task<ToolUsage> MeasureAsync() => _group.MeasureAsync();

    public Task EndAsync() => _group.EndAsync();

    public ValueTask DisposeAsync()
    {
        _disposed.TrySetResult();
        return ValueTask.CompletedTask;
    }

    private PipeTarget CopyingTo(PipeWriter writer) => PipeTarget.Create(async (source, cancel) =>
    {
        try
        {
            await using (source)
            {
                await source.CopyToAsync(writer, cancel);
            }

            await writer.CompleteAsync();
        }
        catch (IOException error)
        {
            await writer.CompleteAsync(error);
        }

        // CliWrap disposes the process once its targets return, and the group needs the process until then.
        await _disposed.Task;
    });
}
