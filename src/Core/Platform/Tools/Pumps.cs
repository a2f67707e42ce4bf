using System.IO.Pipelines;
using System.Runtime.ExceptionServices;

namespace VBackup.Core.Tools;

public static class Pumps
{
    private const int BufferSize = 1024 * 1024;

    /// <summary>
    /// Lets one pump read what another writes. The reader sees the end of the data only if the writer has succeeded.
    /// </summary>
    public static async Task ConnectAsync(Pump write, Pump read, CancellationToken cancel)
    {
        var pipe = new Pipe(
            new PipeOptions(
                pauseWriterThreshold: BufferSize, resumeWriterThreshold: BufferSize / 2, minimumSegmentSize: 65536));
        using var abort = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        Exception? firstFailure = null;
        await Task.WhenAll(
            RunAsync(write, pipe.Writer.AsStream(leaveOpen: true), pipe.Writer.CompleteAsync),
            RunAsync(read, pipe.Reader.AsStream(leaveOpen: true), pipe.Reader.CompleteAsync));
        if (firstFailure is not null)
        {
            ExceptionDispatchInfo.Throw(firstFailure);
        }

        async Task RunAsync(Pump pump, Stream end, Func<Exception?, ValueTask> complete)
        {
            try
            {
                await Task.Run(() => pump(end, abort.Token), CancellationToken.None);
                await complete(null);
            }
            catch (Exception error)
            {
                Interlocked.CompareExchange(ref firstFailure, error, null);
                await abort.CancelAsync();
                await complete(error);
            }
        }
    }
}
