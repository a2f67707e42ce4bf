using System.IO.Pipelines;
using System.Text.Json;
using VBackup.Core;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Local;

/// <summary>
/// Sends requests to a <see cref="FolderWriter"/>. A request cannot be cancelled, so the step of a writer that is
/// blocked keeps its lock on the destination until the disk answers.
/// </summary>
internal sealed class WriterConnection(Stream requests, Stream answers, Task ended) : IConnection
{
    public const int LargestChunk = 1024 * 1024;

    /// <summary>The argument of <see cref="WriteOperation.Close"/> for a file that is whole.</summary>
    public const string Flushed = "flushed";

    private readonly StreamReader _answers = new(answers);
    private readonly SemaphoreSlim _gate = new(1);

    public bool IsAlive => !ended.IsCompleted;

    /// <param name="program">Starts vbackup itself. If that is not possible, the writer is a thread instead.</param>
    public static WriterConnection Open(ToolCall? program)
    {
        if (program is null)
        {
            Pipe toWriter = new(), fromWriter = new();
            var serving = Task.Run(() => FolderWriter.Serve(toWriter.Reader.AsStream(), fromWriter.Writer.AsStream()));
            return new WriterConnection(toWriter.Writer.AsStream(), fromWriter.Reader.AsStream(), serving);
        }

        // The writer keeps next to nothing, so a young generation of 1 MB is enough. The number is hexadecimal.
        var call = program with { Arguments = [.. program.Arguments, FolderWriter.Argument] };
        var child = ChildProcess.Start(call.WithEnvironment(("DOTNET_GCgen0size", "100000")));
        Pipes.Widen(child.Input);
        return new WriterConnection(child.Input, child.Output, DisposeAfterExitAsync(child));
    }

    /// <exception cref="IOException">The disk has refused the operation.</exception>
    public async Task<WriterAnswer> SendAsync(
        WriteOperation operation, string path = "", string argument = "", ReadOnlyMemory<byte> data = default)
    {
        using var header = new MemoryStream();
        using var writer = new BinaryWriter(header);
        writer.Write((byte)operation);
        writer.Write(path);
        writer.Write(argument);
        writer.Write(data.Length);
        var line = await ExchangeAsync(header.ToArray(), data)
            ?? throw new BackupException("the process that writes the copy has ended unexpectedly.");
        var answer = JsonSerializer.Deserialize(line, WriterJson.Default.WriterAnswer)!;
        if (answer.Error is { } error)
        {
            throw new IOException(error);
        }

        return answer;
    }

    /// <summary>The writer ends once it has done its last request.</summary>
    public ValueTask DisposeAsync()
    {
        _ = ended.ContinueWith(_ => _answers.Dispose(), TaskScheduler.Default);
        return requests.DisposeAsync();
    }

    private static async Task DisposeAfterExitAsync(ChildProcess child)
    {
        await using (child)
        await using (child.Errors)
        {
            await child.Exited;
        }
    }

    /// <returns>Null if the writer is gone.</returns>
    private async Task<string?> ExchangeAsync(byte[] header, ReadOnlyMemory<byte> data)
    {
        await _gate.WaitAsync();
        try
        {
            await requests.WriteAsync(header);
            await requests.WriteAsync(data);
            return await _answers.ReadLineAsync();
        }
        catch (Exception error) when (error is IOException or ObjectDisposedException)
        {
            // The connection may have been closed while the writer is still blocked in a request.
            await ended;
            return null;
        }
        finally
        {
            _gate.Release();
        }
    }
}
