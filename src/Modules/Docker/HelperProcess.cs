using System.Diagnostics;
using System.IO.Pipelines;
using System.Net.Sockets;
using Docker.DotNet;
using Docker.DotNet.Models;
using VBackup.Core;
using VBackup.Core.Tools;

namespace VBackup.Modules.Docker;

/// <summary>A program in a helper container, with its three streams as pipes.</summary>
internal sealed class HelperProcess : IChildProcess
{
    private const int BufferSize = 256 * 1024;

    private static readonly TimeSpan TimeToCleanUp = TimeSpan.FromSeconds(3);
    private static readonly string[] Signals = ["INT", "KILL"];
    private static readonly PipeOptions Wide = new(
        pauseWriterThreshold: 4 * BufferSize, resumeWriterThreshold: 2 * BufferSize, minimumSegmentSize: 65536);

    private readonly Pipe _input = new(Wide), _output = new(Wide), _errors = new();
    private readonly MultiplexedStream _connection;
    private readonly Func<string, Task> _signal;
    private volatile bool _discards;

    private HelperProcess(DockerApi api, string execId, MultiplexedStream connection, Func<string, Task> signal, Func<Task> afterwards)
    {
        (_connection, _signal) = (connection, signal);
        (Input, Output, Errors) = (_input.Writer.AsStream(), _output.Reader.AsStream(), _errors.Reader.AsStream());
        _ = Task.Run(SendAsync);
        Exited = Task.Run(async () =>
        {
            await ReceiveAsync();
            var exitCode = await ExitCodeAsync(api, execId);
            await afterwards();
            return exitCode;
        });
    }

    public Stream Input { get; }

    public Stream Output { get; }

    public Stream Errors { get; }

    public Task<int> Exited { get; }

    /// <param name="signal">Sends it the signal of that name.</param>
    /// <param name="afterwards">Runs when it has ended, before anyone hears of that.</param>
    public static async Task<HelperProcess> StartAsync(
        DockerApi api, string container, ContainerExecCreateParameters parameters, Func<string, Task> signal, Func<Task> afterwards)
    {
        (parameters.AttachStdin, parameters.AttachStdout, parameters.AttachStderr) = (true, true, true);
        var exec = await api.CallAsync(
            (docker, token) => docker.Exec.CreateContainerExecAsync(container, parameters, token), CancellationToken.None);
        var connection = await api.CallAsync(
            (docker, token) => docker.Exec.StartContainerExecAsync(exec.ID, new(), token), CancellationToken.None);
        return new HelperProcess(api, exec.ID, connection, signal, afterwards);
    }

    public async Task EndAsync()
    {
        // Nobody reads on, and it must not get stuck writing.
        _discards = true;
        _output.Writer.CancelPendingFlush();
        foreach (var signal in Signals.TakeWhile(_ => !Exited.IsCompleted))
        {
            await Task.WhenAll(_signal(signal), Exited).WaitAsync(TimeToCleanUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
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
        for (var waited = Stopwatch.StartNew(); waited.Elapsed < DockerApi.TimeToAnswer; await Task.Delay(20))
        {
            var state = await api.CallAsync(
                (docker, token) => docker.Exec.InspectContainerExecAsync(execId, token), CancellationToken.None);
            if (state is { Running: false, ExitCode: { } exitCode })
            {
                return (int)exitCode;
            }
        }

        throw new BackupException("the connection to a helper container was lost.");
    }

    private async Task SendAsync()
    {
        var (buffer, input) = (new byte[BufferSize], _input.Reader.AsStream(leaveOpen: true));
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
            await _input.Reader.CompleteAsync(new IOException("the tool in the helper container no longer reads its input", error));
        }
    }

    private async Task ReceiveAsync()
    {
        var buffer = new byte[BufferSize];
        try
        {
            while (await _connection.ReadOutputAsync(buffer, 0, buffer.Length, CancellationToken.None) is { EOF: false } part)
            {
                var pipe = part.Target == MultiplexedStream.TargetStream.StandardOut ? _output : _errors;
                if (!_discards)
                {
                    await pipe.Writer.WriteAsync(buffer.AsMemory(0, part.Count));
                }
            }
        }
        catch (IOException error) when (error.InnerException is SocketException { SocketErrorCode: SocketError.ConnectionReset })
        {
            // The engine hangs up so when the tool has left input unread. The exit code tells whether that matters.
        }
        finally
        {
            await _output.Writer.CompleteAsync();
            await _errors.Writer.CompleteAsync();
        }
    }
}
