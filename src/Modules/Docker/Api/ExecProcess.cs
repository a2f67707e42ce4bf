using System.IO.Pipelines;
using System.Net.Sockets;
using System.Text;
using System.Text.RegularExpressions;
using Docker.DotNet;
using Docker.DotNet.Models;
using VBackup.Core;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Modules.Docker.Api;

/// <param name="User">The user to run as, or null for the container's own user.</param>
internal sealed record ExecPlace(DockerApi Api, string Container, string? User = null);

/// <summary>A program in a running container, with its three streams as pipes.</summary>
internal sealed partial class ExecProcess : IChildProcess
{
    private const int BufferSize = 256 * 1024;

    // The API cannot signal a program, so the program prints its process id. That is also the id of its process group.
    private const string PrintProcessId = """echo "vbackup-process $$" >&2; """;

    private static readonly TimeSpan TimeToCleanUp = TimeSpan.FromSeconds(3);
    private static readonly string[] Signals = ["INT", "KILL"];
    private static readonly PipeOptions WidePipe = new(
        pauseWriterThreshold: 4 * BufferSize, resumeWriterThreshold: 2 * BufferSize, minimumSegmentSize: 65536);

    private readonly Pipe _input = new(WidePipe);
    private readonly Pipe _output = new(WidePipe);
    private readonly Pipe _errors = new();
    private readonly TaskCompletionSource<string> _processId = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly ExecPlace _place;
    private readonly MultiplexedStream _connection;
    private readonly OutputSeal? _seal;
    private volatile bool _isDiscardingOutput;

    private ExecProcess(
        ExecPlace place, string execId, MultiplexedStream connection, OutputSeal? seal, Func<Task>? afterwards)
    {
        _place = place;
        _connection = connection;
        _seal = seal;
        Input = _input.Writer.AsStream();
        Output = _output.Reader.AsStream();
        Errors = _errors.Reader.AsStream();
        _ = Task.Run(SendAsync);
        Exited = Task.Run(async () =>
        {
            await ReceiveAsync();
            var exitCode = await ExitCodeAsync(place.Api, execId);
            if (afterwards is not null)
            {
                await afterwards();
            }

            if (exitCode is 126 or 127 && !_processId.Task.IsCompleted)
            {
                throw new BackupException("the container has no sh, or not the user that run_as names.");
            }

            if (exitCode == 0 && seal is { HasArrived: false })
            {
                throw new BackupException("Docker has dropped the end of a tool's output.");
            }

            return exitCode;
        });
    }

    public Stream Input { get; }

    public Stream Output { get; }

    public Stream Errors { get; }

    public Task<int> Exited { get; }

    /// <param name="script">
    /// The shell script that starts the tool. Its arguments are the call's program and arguments.
    /// </param>
    /// <param name="afterwards">Runs when the tool has ended, before <see cref="Exited"/> completes.</param>
    public static async Task<IChildProcess> StartAsync(
        ExecPlace place, string script, ToolCall call, Func<Task>? afterwards = null)
    {
        var seal = call is { Output: not null, IsDialogue: false } ? new OutputSeal() : null;
        var parameters = new ContainerExecCreateParameters
        {
            Cmd =
            [
                "sh",
                "-c",
                PrintProcessId + (seal?.Around(script) ?? script),
                "sh",
                call.Tool.Program,
                .. call.Arguments,
            ],
            Env =
            [
                .. call.Environment.GroupBy(variable => variable.Name, (_, values) => values.Last())
                    .Where(variable => variable.Value is not null)
                    .Select(variable => $"{variable.Name}={variable.Value}"),
            ],
            User = place.User ?? "",
            WorkingDir = call.WorkingDirectory ?? "",
            AttachStdin = true,
            AttachStdout = true,
            AttachStderr = true,
        };
        var exec = await place.Api.CallAsync(
            (docker, token) => docker.Exec.CreateContainerExecAsync(place.Container, parameters, token),
            CancellationToken.None);
        var connection = await place.Api.CallAsync(
            (docker, token) => docker.Exec.StartContainerExecAsync(exec.ID, new(), token), CancellationToken.None);
        return new ExecProcess(place, exec.ID, connection, seal, afterwards);
    }

    /// <summary>Runs a short script, and returns its exit code.</summary>
    public static async Task<int> RunAsync(ExecPlace place, string script, params string[] arguments)
    {
        await using var process = await StartAsync(
            place, $"exec > /dev/null 2>&1; shift; {script}", new Tool("sh").Call(arguments));
        return await process.Exited;
    }

    public Task<ToolUsage> MeasureAsync() => ContainerUsage.ReadAsync(_place.Api, _place.Container);

    public async Task EndAsync()
    {
        // Nobody reads the output any more, and the program must not get stuck writing it.
        _isDiscardingOutput = true;
        _output.Writer.CancelPendingFlush();
        foreach (var signal in Signals.TakeWhile(_ => !Exited.IsCompleted))
        {
            await Task.WhenAll(SignalAsync(signal), Exited)
                .WaitAsync(TimeToCleanUp)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        _connection.Dispose();
    }

    public async ValueTask DisposeAsync()
    {
        _connection.Dispose();
        await Input.DisposeAsync();
    }

    private static async Task<int> ExitCodeAsync(DockerApi api, string execId)
    {
        for (var deadline = new Deadline(DockerApi.TimeToAnswer); !deadline.HasPassed; await Task.Delay(20))
        {
            var state = await api.CallAsync(
                (docker, token) => docker.Exec.InspectContainerExecAsync(execId, token), CancellationToken.None);
            if (state is { Running: false, ExitCode: { } exitCode })
            {
                return (int)exitCode;
            }
        }

        throw new BackupException("the connection to a container was lost.");
    }

    [GeneratedRegex(@"vbackup-process (\d+)\n")]
    private static partial Regex IdLine();

    private async Task SignalAsync(string signal) =>
        await RunAsync(_place, """kill "-$1" "-$2" """, signal, await _processId.Task);

    private ReadOnlyMemory<byte> WithoutId(Memory<byte> errors)
    {
        var text = _processId.Task.IsCompleted ? "" : Encoding.Latin1.GetString(errors.Span);
        return IdLine().Match(text) is { Success: true } line && _processId.TrySetResult(line.Groups[1].Value)
            ? Encoding.Latin1.GetBytes(text.Remove(line.Index, line.Length))
            : errors;
    }

    private async Task SendAsync()
    {
        var buffer = new byte[BufferSize];
        var input = _input.Reader.AsStream(leaveOpen: true);
        try
        {
            for (int read; (read = await input.ReadAsync(buffer)) > 0;)
            {
                await _connection.WriteAsync(buffer, 0, read, CancellationToken.None);
            }

            _connection.CloseWrite();
            await _input.Reader.CompleteAsync();
        }
        catch (Exception error)
        {
            await _input.Reader.CompleteAsync(
                new IOException("the tool in the container no longer reads its input", error));
        }
    }

    private async Task ReceiveAsync()
    {
        var buffer = new byte[BufferSize];
        try
        {
            while (await _connection.ReadOutputAsync(buffer, 0, buffer.Length, CancellationToken.None)
                is { EOF: false } part)
            {
                var (pipe, data) = part.Target == MultiplexedStream.TargetStream.StandardOut
                    ? (_output, _seal?.Open(buffer.AsMemory(0, part.Count)) ?? buffer.AsMemory(0, part.Count))
                    : (_errors, WithoutId(buffer.AsMemory(0, part.Count)));
                if (!_isDiscardingOutput)
                {
                    await pipe.Writer.WriteAsync(data);
                }
            }
        }
        catch (IOException error)
            when (error.InnerException is SocketException { SocketErrorCode: SocketError.ConnectionReset })
        {
            // The engine resets the connection when the tool has left input unread.
            // The exit code tells whether that matters.
        }
        finally
        {
            await _output.Writer.CompleteAsync();
            await _errors.Writer.CompleteAsync();
        }
    }
}
