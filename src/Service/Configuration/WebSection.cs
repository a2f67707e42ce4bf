using System.Net;
using VBackup.Core.Configuration;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Secrets;
using VBackup.Modules.Network;

namespace VBackup.Service.Configuration;

/// <summary>The <c>web</c> section of <c>service.json</c>.</summary>
internal sealed record WebSection : IValidatedOptions
{
    public string Listen { get; init; } = "127.0.0.1";

    /// <summary>
    /// Without a password, statuses and metrics are open to anyone,
    /// and all else takes a password that the service generates.
    /// </summary>
    public Secret? Password { get; init; }

    /// <summary>The bearer token for scripts. Without a token, scripts send the password.</summary>
    public Secret? Token { get; init; }

    /// <summary>The address at which a reverse proxy offers the dashboard.</summary>
    public string? Url { get; init; }

    /// <summary>Further names by which this machine is reached.</summary>
    public IReadOnlyList<string> Hosts { get; init; } = [];

    public IPEndPoint? Endpoint => Endpoints.Parse(Listen, usualPort: 8420);

    public Uri? PublicUrl =>
        Uri.TryCreate(Url, UriKind.Absolute, out var url)
        && url is { Scheme: "http" or "https", UserInfo: "", Query: "", Fragment: "" }
            ? url
            : null;

    /// <summary>The path of <see cref="Url"/>. It is empty, or has a leading slash and no trailing slash.</summary>
    public string BasePath => PublicUrl?.AbsolutePath.TrimEnd('/') ?? "";

    /// <summary>The file with the password that the service generates if the section sets no password.</summary>
    public static string GeneratedPasswordFile(Settings settings) =>
        Path.Join(settings.StateDirectory, ".web-password");

    public IEnumerable<OptionProblem> Validate()
    {
        if (Endpoint is null)
        {
            yield return new(
                "listen", $"listen must be an IP address and a port, such as \"127.0.0.1:8420\", not \"{Listen}\".");
        }
        else if (Password is null && !IPAddress.IsLoopback(Endpoint.Address))
        {
            yield return new(
                "listen",
                $"on {Endpoint.Address}, anyone could read the statuses. Add \"password\", or listen on 127.0.0.1.");
        }

        if (Password is { IsBlank: true } || Token is { IsBlank: true })
        {
            var blank = Password is { IsBlank: true } ? "password" : "token";
            yield return new(blank, $"the {blank} is empty. Give one.");
        }

        if (Token is not null && Password is null)
        {
            yield return new("token", "without a password, statuses and metrics ask for no token. Add \"password\".");
        }

        if (Url is not null && PublicUrl is null)
        {
            yield return new("url", "url must be a plain address, such as \"https://home.example/vbackup\".");
        }

        if (Hosts.FirstOrDefault(name => Uri.CheckHostName(name) == UriHostNameType.Unknown) is { } odd)
        {
            yield return new("hosts", $"\"{odd}\" is no host name. Give each name whole, without scheme and port.");
        }
    }
}
