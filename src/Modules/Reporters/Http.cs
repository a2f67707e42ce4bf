using System.Net;
using System.Net.Http.Headers;
using System.Text;
using VBackup.Core;
using VBackup.Core.Configuration;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Reporters;

/// <summary>
/// What the notifiers that speak HTTP share. An address is often itself the key, so messages name only its server.
/// </summary>
internal static class Http
{
    private const int LongestAnswer = 4096;
    private const string BadAddress = "url must begin with http:// or https://, and name a server.";

    public static IEnumerable<OptionProblem> Validate(Secret url) =>
        url.IsResolved && TryParse(url.Value) is null ? [new("url", BadAddress)] : [];

    /// <summary>Checks the login for a server that takes either a token, or a user and a password.</summary>
    public static IEnumerable<OptionProblem> ValidateLogin(Secret? token, string? user, Secret? password)
    {
        if (token is not null && user is not null)
        {
            return [new("token", "a token takes the place of user and password. Remove one or the other.")];
        }

        if (password is not null && user is null)
        {
            return [new("password", "a password is sent only along with a user. Add \"user\".")];
        }

        return [];
    }

    public static Uri Parse(string url) => TryParse(url) ?? throw new BackupException(BadAddress) { IsFinal = true };

    /// <summary>Appends a path and query parameters to an address.</summary>
    public static Uri Below(string url, string path, params (string Name, string Value)[] parameters)
    {
        var address = new UriBuilder(Parse(url));
        var added = parameters.Select(parameter => $"{parameter.Name}={Uri.EscapeDataString(parameter.Value)}");
        address.Path = address.Path.TrimEnd('/') + path;
        address.Query = string.Join('&', added.Prepend(address.Query.TrimStart('?')).Where(part => part.Length > 0));
        return address.Uri;
    }

    public static AuthenticationHeaderValue? Login(string scheme, Secret? token, string? user, Secret? password)
    {
        if (token is not null)
        {
            return new(scheme, token.SingleLine);
        }

        return user is null ? null : Basic($"{user}:{password?.Value}");
    }

    public static HttpRequestMessage Post(Uri address, string body, string type = "text/plain") =>
        new(HttpMethod.Post, address) { Content = new StringContent(body, Encoding.UTF8, type) };

    /// <summary>The beginning of a text, in at most so many bytes.</summary>
    public static string Shorten(string text, int bytes)
    {
        const string Mark = "…";
        var buffer = new byte[bytes - Encoding.UTF8.GetByteCount(Mark)];
        System.Text.Unicode.Utf8.FromUtf16(text, buffer, out var fitting, out _);
        return fitting == text.Length ? text : text[..fitting] + Mark;
    }

    /// <returns>The beginning of the answer.</returns>
    public static async Task<string> SendAsync(HttpRequestMessage request, CancellationToken cancel)
    {
        var address = request.RequestUri!;
        request.Headers.UserAgent.Add(new ProductInfoHeaderValue("vbackup", Product.Version));
        if (address.UserInfo.Length > 0 && !request.Headers.Contains("Authorization"))
        {
            request.Headers.Authorization = Basic(Uri.UnescapeDataString(address.UserInfo));
        }

        // A redirect would turn the message into an empty GET, and a login page would then pass for a delivery.
        using var client = new HttpClient(new SocketsHttpHandler { AllowAutoRedirect = false })
        {
            Timeout = Timeout.InfiniteTimeSpan,
        };
        try
        {
            using var response = await client.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, cancel);
            await using var body = await response.Content.ReadAsStreamAsync(cancel);
            var buffer = new byte[LongestAnswer];
            var answer = Encoding.UTF8
                .GetString(buffer, 0, await body.ReadAtLeastAsync(buffer, buffer.Length, false, cancel))
                .Trim();
            if (!response.IsSuccessStatusCode)
            {
                throw Refusal(address, response.StatusCode, answer);
            }

            return answer;
        }
        catch (HttpRequestException error)
        {
            throw new BackupException($"cannot reach {ServerOf(address)}: {error.GetBaseException().Message}", error);
        }
    }

    private static Uri? TryParse(string url) =>
        Uri.TryCreate(ConnectionString.EscapeLogin(url.Trim()), UriKind.Absolute, out var address)
        && address.Scheme is "http" or "https"
            ? address
            : null;

    /// <summary>
    /// Names the server for a message. If an <c>@</c> follows, what looks like the server may be part of a password.
    /// </summary>
    private static string ServerOf(Uri address) =>
        ConnectionString.IsAmbiguous(address.OriginalString)
            ? "the server of url (in a password, write / ? # as %2F %3F %23)"
            : address.Authority;

    private static AuthenticationHeaderValue Basic(string login) =>
        new("Basic", Convert.ToBase64String(Encoding.UTF8.GetBytes(login)));

    private static BackupException Refusal(Uri address, HttpStatusCode status, string answer)
    {
        // Servers like to quote the address that they could not find.
        var parts = address.PathAndQuery.Split('/', '?', '&', '=')
            .SelectMany(part => new[] { part, Uri.UnescapeDataString(part) });
        var quote = answer.StartsWith('<') ? "" : parts.Where(part => part.Length >= SecretMask.ShortestMasked)
            .Aggregate(answer, (text, part) => text.Replace(part, SecretMask.Placeholder, StringComparison.Ordinal));
        var remedy = (int)status switch
        {
            < 400 => " Give the address that it redirects to.",
            401 or 403 => " Check the token or login.",
            404 => " Check the url.",
            _ => "",
        };

        // A reverse proxy says 404 while the container behind it is starting.
        return new BackupException(
            $"{ServerOf(address)} answered {(int)status}.{remedy}{(quote.Length > 0 ? $" It says: {quote}" : "")}")
        {
            IsFinal = (int)status is < 500 and not (404 or 408 or 429),
        };
    }
}
