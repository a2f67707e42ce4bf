using Docker.DotNet;

namespace VBackup.Modules.Docker.Connecting;

/// <summary>Clients for one engine, in a version of the API that both sides know.</summary>
internal sealed class EngineSession : IDisposable
{
    // A later version may drop fields on which the library's models rely.
    private static readonly Version NewestKnown = new(1, 55);

    private readonly HttpClient _http;

    private EngineSession(HttpClient http, DockerClient client, Uri root)
    {
        _http = http;
        Client = client;
        Root = root;
    }

    public DockerClient Client { get; }

    private Uri Root { get; }

    public static async Task<EngineSession> OpenAsync(EngineAddress address, CancellationToken cancel)
    {
        var transport = new EngineTransport(address);
        var http = new HttpClient(transport.Handler) { Timeout = Timeout.InfiniteTimeSpan };
        try
        {
            // A proxy in front of the socket may block the ping. The engine then answers in its own version of the API.
            using var ping = await http.GetAsync(new Uri(transport.Root, "_ping"), cancel);
            Version? version = null;
            if (ping.Headers.TryGetValues("Api-Version", out var values)
                && Version.TryParse(values.First(), out var newest))
            {
                version = newest < NewestKnown ? newest : NewestKnown;
            }

            var client = new DockerClientBuilder().WithEndpoint(transport.Root).WithApiVersion(version)
                .WithTimeout(Timeout.InfiniteTimeSpan)
                .WithTransportOptions(transport, address)
                .Build();
            return new EngineSession(http, client, new Uri(transport.Root, version is null ? "" : $"v{version}/"));
        }
        catch
        {
            http.Dispose();
            throw;
        }
    }

    /// <summary>
    /// Sends a raw request, for data that the library's models would lose, as they know only one version of the API.
    /// The caller reads the content.
    /// </summary>
    public async Task<HttpResponseMessage> SendAsync(string path, HttpContent? posted, CancellationToken cancel)
    {
        using var request = new HttpRequestMessage(
            posted is null ? HttpMethod.Get : HttpMethod.Post, new Uri(Root, path));
        request.Content = posted;
        var response = await _http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, cancel);
        if (response.IsSuccessStatusCode)
        {
            return response;
        }

        using (response)
        {
            throw new DockerApiException(response.StatusCode, await response.Content.ReadAsStringAsync(cancel));
        }
    }

    /// <summary>
    /// Disposes the HTTP client and its handler. The library's client owns nothing but that same handler.
    /// </summary>
    public void Dispose() => _http.Dispose();
}
