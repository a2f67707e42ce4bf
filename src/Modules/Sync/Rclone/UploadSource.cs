using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Text;
using VBackup.Core;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rclone;

/// <summary>
/// Offers the content of one file to rclone, once, under a loopback URL that nobody else knows.
/// </summary>
/// <remarks>
/// An upload to rclone's remote control cannot state its size. For WebDAV, OneDrive and others, rclone would then copy
/// the whole file to a temporary folder first, and send it past the bandwidth limit. A download has a size.
/// </remarks>
internal static class UploadSource
{
    private const int BufferSize = 64 * 1024;
    private const int LongestRequest = 8 * 1024;
    private static readonly TimeSpan TimeToAsk = TimeSpan.FromSeconds(10);

    /// <param name="fetch">Given the URL, has rclone fetch and store the content.</param>
    public static async Task ServeAsync(
        long size, Pump write, Func<string, CancellationToken, Task> fetch, CancellationToken cancel)
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        var path = $"/{RandomNumberGenerator.GetHexString(32)}";
        using var abort = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        Socket? rclone = null;
        var serving = AnswerAsync();
        var fetching = fetch($"http://{listener.LocalEndpoint}{path}", abort.Token);
        try
        {
            // If rclone has hung up, its answer says why. Any other failure is the content's.
            if (await Task.WhenAny(serving, fetching) == serving
                && serving.Exception?.InnerException is not IOException { InnerException: SocketException })
            {
                await serving;
            }

            await fetching;

            // rclone may answer before the pump has returned, but not while bytes are missing.
            await serving;
        }
        finally
        {
            await abort.CancelAsync();
            await serving.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            rclone?.Dispose();
            await fetching.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        async Task AnswerAsync()
        {
            rclone = await AcceptAsync(listener, path, abort.Token);
            await using var output = new NetworkStream(rclone, ownsSocket: false);
            await Pumps.ConnectAsync(write, (content, token) => SendAsync(content, size, output, token), abort.Token);
        }
    }

    /// <summary>Waits for the connection that asks for the path, and drops any other.</summary>
    private static async Task<Socket> AcceptAsync(TcpListener listener, string path, CancellationToken cancel)
    {
        while (true)
        {
            var socket = await listener.AcceptSocketAsync(cancel);
            socket.NoDelay = true;

            // Closing then resets the connection, also after a kill, and never looks like the end of the content.
            socket.LingerState = new LingerOption(enable: true, seconds: 0);
            if (await AsksForAsync(socket, path, cancel))
            {
                return socket;
            }

            socket.Dispose();
        }
    }

    private static async Task<bool> AsksForAsync(Socket socket, string path, CancellationToken cancel)
    {
        using var patience = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        patience.CancelAfter(TimeToAsk);
        var expected = Encoding.ASCII.GetBytes($"GET {path} ");
        var request = new byte[LongestRequest];
        try
        {
            await using var input = new NetworkStream(socket, ownsSocket: false);
            await input.ReadAtLeastAsync(request, expected.Length, throwOnEndOfStream: false, patience.Token);
        }
        catch (Exception error) when (error is IOException or OperationCanceledException)
        {
            return false;
        }

        return CryptographicOperations.FixedTimeEquals(request.AsSpan(0, expected.Length), expected);
    }

    /// <summary>
    /// Holds back the latest piece until the next has come. So rclone gets a complete answer only if the content has
    /// ended well, and at the announced size.
    /// </summary>
    private static async Task SendAsync(Stream content, long size, Stream output, CancellationToken cancel)
    {
        var held = new MemoryStream();
        held.Write(Encoding.ASCII.GetBytes($"HTTP/1.1 200 OK\r\nContent-Length: {size}\r\nConnection: close\r\n\r\n"));
        var buffer = new byte[Math.Min(size + 1, BufferSize)];
        var missing = size;
        for (int read; (read = await content.ReadAsync(buffer, cancel)) > 0;)
        {
            missing -= read;
            if (missing < 0)
            {
                throw new WrongSizeException();
            }

            await SendHeldAsync();
            held.Write(buffer, 0, read);
        }

        if (missing > 0)
        {
            throw new WrongSizeException();
        }

        await SendHeldAsync();

        async Task SendHeldAsync()
        {
            await output.WriteAsync(held.GetBuffer().AsMemory(0, (int)held.Length), cancel);
            held.SetLength(0);
        }
    }
}

/// <summary>A file has turned out longer or shorter than was announced to rclone.</summary>
internal sealed class WrongSizeException() : BackupException("a file changed its size while it was sent");
