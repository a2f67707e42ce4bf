using System.Text.Json;
using System.Text.Json.Nodes;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Web;

public sealed record Reply(int Status, string Body, ILookup<string, string> Headers)
{
    public JsonNode Json => JsonNode.Parse(Body);

    public string this[string header] => string.Join('\n', Headers[header]);
}

/// <summary>A service with a dashboard, and a plain HTTP client for it.</summary>
public abstract class WebSandbox(Lab lab) : ServiceSandbox(lab)
{
    protected const string Password = "marker pässword", Token = "marker-token";

    protected const string GeneratedPasswordFile = "save/.module_data/.web-password";

    protected static readonly object NoPassword = new { password = (string)null, token = (string)null };

    private static readonly HttpClient Client =
        new(new SocketsHttpHandler { AllowAutoRedirect = false, UseCookies = false, UseProxy = false }) { Timeout = Eventually.Patience };

    protected int Port { get; } = Lab.FreePort();

    protected string Site => $"http://127.0.0.1:{Port}";

    protected (string, string) Bearer { get; set; } = BearerOf(Token);

    protected string GeneratedPassword => Read(GeneratedPasswordFile).Trim();

    protected static (string, string) BearerOf(string token) => ("Authorization", $"Bearer {token}");

    /// <param name="web">Keys that replace those of the usual section.</param>
    protected Child ServeWeb(object web = null, object keys = null) =>
        ServeOnline(Merge(new { web = Merge(new { listen = $"127.0.0.1:{Port}", password = Password, token = Token }, web) }, keys));

    /// <param name="request">A method and a path, which is sent as it is.</param>
    /// <param name="body">Text is sent as a form, and anything else as JSON.</param>
    protected Reply Send(string request, object body = null, params (string Name, string Value)[] headers)
    {
        var (method, path) = (request.Split(' ')[0], request.Split(' ')[1]);
        var address = new Uri(Site + path, new UriCreationOptions { DangerousDisablePathAndQueryCanonicalization = true });
        using var message = new HttpRequestMessage(new HttpMethod(method), address);
        message.Content = body is null ? null
            : body is string form ? new StringContent(form, null, "application/x-www-form-urlencoded")
            : new StringContent(JsonSerializer.Serialize(body), null, "application/json");
        Array.ForEach(headers, header => message.Headers.TryAddWithoutValidation(header.Name, header.Value));
        using var response = Client.Send(message);
        var all = from header in response.Headers.Concat(response.Content.Headers) from value in header.Value select (header.Key, value);
        return new Reply(
            (int)response.StatusCode, new StreamReader(response.Content.ReadAsStream()).ReadToEnd(),
            all.ToLookup(header => header.Key, header => header.value));
    }

    protected Reply Get(string path) => Succeeds(Send($"GET {path}", null, Bearer));

    protected JsonNode Post(string path, object body = null) => Succeeds(Send($"POST {path}", body, Bearer)).Json;

    protected JsonNode AwaitEnd(JsonNode request)
    {
        Eventually.Holds(() => (string)(request = Get($"/api/requests/{request["id"]}").Json)["state"] == "ended", () => $"{request}");
        return request;
    }

    protected void Restart(Child service, object web = null, object keys = null)
    {
        service.Signal("TERM");
        service.Wait().Succeeds();
        ServeWeb(web, keys);
    }

    private static Reply Succeeds(Reply reply)
    {
        Assert.True(reply.Status < 300, $"{reply.Status}: {reply.Body}");
        return reply;
    }
}
