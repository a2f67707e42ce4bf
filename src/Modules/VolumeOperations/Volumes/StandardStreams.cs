using System.IO.Pipelines;
using Microsoft.Win32.SafeHandles;

namespace VBackup.Modules.VolumeOperations.Volumes;

/// <summary>Opens this process's standard input and output for streaming an archive.</summary>
internal static class StandardStreams
{
    private const int BufferSize = 1024 * 1024;

    /// <summary>
    /// Avoids the console's own stream for a pipe. That stream ignores a reader that has gone, so an export that nobody
    /// received would count as done.
    /// </summary>
    public static Stream OpenOutput()
    {
        var file = new FileStream(new SafeFileHandle(1, ownsHandle: false), FileAccess.Write, bufferSize: 0);
        return file.CanSeek ? Console.OpenStandardOutput() : file;
    }

    /// <summary>
    /// Reads on a thread that nobody waits for, because a read from a silent pipe cannot be cancelled.
    /// </summary>
    public static PipeReader Detach(Stream input)
    {
        var pipe = new Pipe(
            new PipeOptions(
                pauseWriterThreshold: BufferSize, resumeWriterThreshold: BufferSize / 2, minimumSegmentSize: 65536));
        _ = Task.Run(async () =>
        {
            try
            {
                await input.CopyToAsync(pipe.Writer);
                await pipe.Writer.CompleteAsync();
            }
            catch (Exception error)
            {
                await pipe.Writer.CompleteAsync(error);
            }
        });
        return pipe.Reader;
    }
}
