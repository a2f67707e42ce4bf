using System.Net;
using System.Net.Http.Headers;
using System.Net.Sockets;
using System.Runtime.ExceptionServices;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json.Nodes;
using VBackup.Core;
using VBackup.Core.Repositories;

namespace VBackup.Plugins.Restic;

/// <summary>
/// Offers the files of a mirror to restic, by the reading half of restic's REST protocol. It listens on loopback, and
/// has a password of its own. restic then asks for just the parts of files that it needs, whatever holds the mirror.
/// </summary>
internal sealed class ResticCopyServer(StoreCopy copy, CancellationTokenSource stop)
{
    private const string ListingType = "application/vnd.x.restic.rest.v2";
    private const int PortsToTry = 5;

    private readonly string _login = $"vbackup:{RandomNumberGenerator.GetHexString(32)}";
    private Exception? _failure;

    /// <summary>
    /// Serves for as long as the work takes. The first file that cannot be read ends the work, and its error is thrown:
    /// restic would keep trying for many minutes, and could not name the cause.
    /// </summary>
    /// <param name="work">Gets the repository's address, with the password in it.</param>
    public static async Task ServeAsync(
        StoreCopy copy, Func<string, CancellationToken, Task> work, CancellationToken cancel)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        using var listener = Listen(out var port);
        var server = new ResticCopyServer(copy, stop);
        var serving = server.AcceptAsync(listener);
        try
        {
            await work($"rest:http://{server._login}@{IPAddress.Loopback}:{port}/", stop.Token);
        }
        catch (Exception) when (server._failure is not null && !cancel.IsCancellationRequested)
        {
            // The cause is thrown below.
        }
        finally
        {
            await stop.CancelAsync();
            await serving;
        }

        if (server._failure is { } failure)
        {
            ExceptionDispatchInfo.Throw(failure);
        }
    }

    /// <summary>The library cannot choose a port, and another program may take one that was just free.</summary>
    private static HttpListener Listen(out int port)
    {
        for (var attempt = 1; ; attempt++)
        {
            port = FreePort();

            // restic hangs up when it needs no more, which is no fault of the mirror.
            var listener = new HttpListener { IgnoreWriteExceptions = true };
            listener.Prefixes.Add($"http://{IPAddress.Loopback}:{port}/");
            try
            {
                listener.Start();
                return listener;
            }
            catch (HttpListenerException) when (attempt < PortsToTry)
            {
                listener.Close();
            }
        }
    }

    private static int FreePort()
    {
        using var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        socket.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        return ((IPEndPoint)socket.LocalEndPoint!).Port;
    }

    /// <summary>In a store, data files lie in folders that are named after their first two digits.</summary>
    private static string PathInStore(string requested) =>
        requested.Split('/') is ["data", { Length: > 2 } name] ? $"data/{name[..2]}/{name}" : requested;

    private async Task AcceptAsync(HttpListener listener)
    {
        var answers = new List<Task>();
        try
        {
            while (true)
            {
                var context = await listener.GetContextAsync().WaitAsync(stop.Token);
                answers.RemoveAll(answer => answer.IsCompleted);
                answers.Add(Task.Run(() => AnswerOrFailAsync(context), CancellationToken.None));
            }
        }
        catch (OperationCanceledException)
        {
            await Task.WhenAll(answers);
        }
    }

    private async Task AnswerOrFailAsync(HttpListenerContext context)
    {
        try
        {
            await AnswerAsync(context.Request, context.Response);
            context.Response.Close();
        }
        catch (Exception error)
        {
            if (!stop.IsCancellationRequested)
            {
                Interlocked.CompareExchange(ref _failure, error, null);
                await stop.CancelAsync();
            }
        }
    }

    private async Task AnswerAsync(HttpListenerRequest request, HttpListenerResponse response)
    {
        if (!HasLogin(request))
        {
            response.StatusCode = (int)HttpStatusCode.Unauthorized;
            return;
        }

        var requested = request.Url!.AbsolutePath[1..];
        if (request.HttpMethod is not ("GET" or "HEAD"))
        {
            response.StatusCode = (int)HttpStatusCode.Forbidden;
        }
        else if (requested.EndsWith('/'))
        {
            await ListAsync(requested, response);
        }
        else if (request.HttpMethod == "HEAD" && copy.Sizes.TryGetValue(PathInStore(requested), out var size))
        {
            response.ContentLength64 = size;
        }
        else
        {
            await SendAsync(PathInStore(requested), request.Headers["Range"], response);
        }
    }

    private bool HasLogin(HttpListenerRequest request) => CryptographicOperations.FixedTimeEquals(
        Encoding.UTF8.GetBytes(request.Headers["Authorization"] ?? ""),
        Encoding.UTF8.GetBytes($"Basic {Convert.ToBase64String(Encoding.UTF8.GetBytes(_login))}"));

    private async Task ListAsync(string folder, HttpListenerResponse response)
    {
        var files = copy.Sizes.Where(file => file.Key.StartsWith(folder, StringComparison.Ordinal))
            .Select(file => new JsonObject { ["name"] = Path.GetFileName(file.Key), ["size"] = file.Value });
        var json = Encoding.UTF8.GetBytes(new JsonArray([.. files]).ToJsonString());
        response.ContentType = ListingType;
        response.ContentLength64 = json.Length;
        await response.OutputStream.WriteAsync(json, stop.Token);
    }

    private async Task SendAsync(string path, string? rangeHeader, HttpListenerResponse response)
    {
        var range = rangeHeader is null ? null : RangeHeaderValue.Parse(rangeHeader).Ranges.Single();
        var offset = range?.From ?? 0;
        var length = range?.To - offset + 1;
        if (length is { } known)
        {
            response.StatusCode = (int)HttpStatusCode.PartialContent;
            response.ContentLength64 = known;
        }

        try
        {
            await copy.ReadAsync(path, offset, length, response.OutputStream, stop.Token);
        }
        catch (BackupException error) when (error.IsDamage && path.StartsWith("snapshots/", StringComparison.Ordinal))
        {
            // restic finds this damage too. It reports the snapshot, and goes on with the others, as in a store.
        }
    }
}
