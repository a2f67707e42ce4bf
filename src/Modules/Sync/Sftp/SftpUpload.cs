using Renci.SshNet;
using Renci.SshNet.Common;
using Renci.SshNet.Sftp;

namespace VBackup.Modules.Sync.Sftp;

/// <summary>
/// Uploads a file and watches for a stall. On a stalled link, the library blocks in a write that nothing ends.
/// </summary>
internal sealed class SftpUpload(SftpClient client, string file)
{
    private const int Handles = 32;

    // One request holds this much, whatever the server.
    private const int BlockSize = 31 * 1024;

    private long _answers;

    /// <param name="offset">Where in the file the content belongs. With zero, the file is created.</param>
    public async Task RunAsync(Stream content, long offset, CancellationToken cancel)
    {
        var progress = new Progress<UploadFileProgressReport>(_ => Interlocked.Increment(ref _answers));
        var upload = Task.Run(
            () => offset == 0
                ? client.UploadFileAsync(content, file, progress, cancel)
                : ContinueAsync(content, offset, cancel),
            cancel);
        while (!upload.IsCompleted)
        {
            var before = Interlocked.Read(ref _answers);
            await upload.WaitAsync(SftpLogin.TimeToAnswer, cancel)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            cancel.ThrowIfCancellationRequested();
            if (!upload.IsCompleted && Interlocked.Read(ref _answers) == before)
            {
                throw new SshOperationTimeoutException("the link has stalled.");
            }
        }

        await upload;
    }

    /// <summary>
    /// The library's own upload cannot start at an offset, and its streams wait for the answer to each write.
    /// Several streams therefore take turns, so that a distant server is kept busy.
    /// </summary>
    private async Task ContinueAsync(Stream content, long offset, CancellationToken cancel)
    {
        var writes = new Queue<Task<SftpFileStream>>();
        var streams = new List<SftpFileStream>();
        try
        {
            var block = new byte[BlockSize];
            for (int length; (length = await content.ReadAtLeastAsync(block, BlockSize, false, cancel)) > 0;)
            {
                if (streams.Count < Handles)
                {
                    streams.Add(await client.OpenAsync(file, FileMode.Open, FileAccess.Write, cancel));
                    writes.Enqueue(WriteAsync(streams[^1], offset, block[..length], cancel));
                }
                else
                {
                    writes.Enqueue(WriteAsync(await writes.Dequeue(), offset, block[..length], cancel));
                }

                offset += length;
            }

            await Task.WhenAll(writes);
        }
        catch
        {
            await ((Task)Task.WhenAll(writes)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await CloseAsync(streams).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }

        await CloseAsync(streams);
    }

    private async Task<SftpFileStream> WriteAsync(
        SftpFileStream stream, long offset, byte[] block, CancellationToken cancel)
    {
        stream.Position = offset;
        await stream.WriteAsync(block, cancel);
        await stream.FlushAsync(cancel);
        Interlocked.Increment(ref _answers);
        return stream;
    }

    private static Task CloseAsync(List<SftpFileStream> streams) =>
        Task.WhenAll(streams.Select(stream => stream.DisposeAsync().AsTask()));
}
