using System.Collections.Concurrent;
using System.Collections.Specialized;
using System.Net;
using System.Text;
using System.Text.Json.Nodes;
using System.Web;

namespace VBackup.Tests.EndToEnd.Support;

public sealed record Received(string Method, Uri Address, NameValueCollection Headers, string Body)
{
    public string Path => Address.AbsolutePath;

    public NameValueCollection Query => HttpUtility.ParseQueryString(Address.Query);

    public JsonNode Json => JsonNode.Parse(Body);
}

/// <summary>An HTTP server on loopback that keeps what it is sent.</summary>
public sealed class Receiver : IDisposable
{
    private readonly HttpListener _listener = new();
    private readonly ConcurrentQueue<Received> _requests = [];

    public Receiver()
    {
        _listener.Prefixes.Add($"{Url}/");
        _listener.Start();
        Task.Factory.StartNew(Serve, TaskCreationOptions.LongRunning);
    }

    public string Url { get; } = $"http://127.0.0.1:{Lab.FreePort()}";

    /// <summary>With a status of 0, it never answers.</summary>
    public Func<Received, (int Status, string Body)> Answer { get; set; } = _ => (200, "OK");

    public Received[] Requests => [.. _requests];

    public Received[] Await(int count)
    {
        Eventually.Holds(
            () => _requests.Count >= count, () => $"{count} requests in:\n{string.Join('\n', Requests.Select(one => one.Body))}");
        return Requests;
    }

    public void Dispose() => _listener.Abort();

    private void Serve()
    {
        while (_listener.IsListening)
        {
            try
            {
                var context = _listener.GetContext();
                var request = context.Request;
                var received =
                    new Received(request.HttpMethod, request.Url, request.Headers, new StreamReader(request.InputStream).ReadToEnd());
                var (status, body) = Answer(received);
                _requests.Enqueue(received);
                if (status != 0)
                {
                    (context.Response.StatusCode, context.Response.RedirectLocation) = (status, status == 302 ? "/login" : null);
                    context.Response.Close(Encoding.UTF8.GetBytes(body), willBlock: true);
                }
            }
            catch (Exception error) when (error is HttpListenerException or IOException or InvalidOperationException)
            {
                // The client has gone, or the test is over.
            }
        }
    }
}
