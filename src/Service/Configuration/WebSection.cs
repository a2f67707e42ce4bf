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

    /// <summary>Without it, statuses and metrics are open, and the rest takes a password that the service makes.</summary>
    public Secret? Password { get; init; }

    /// <summary>For scripts. Without it, they send the password.</summary>
    public Secret? Token { get; init; }

    /// <summary>Where a reverse proxy offers the dashboard.</summary>
    public string? Url { get; init; }

    /// <summary>Further names by which this machine is reached.</summary>
    public IReadOnlyList<string> Hosts { get; init; } = [];

    public IPEndPoint? Endpoint => Endpoints.Parse(Listen, usualPort: 8420);

    public Uri? PublicUrl =>
        Uri.TryCreate(Url, UriKind.Absolute, out var url) && url is { Scheme: "http" or "https", UserInfo: "", Query: "", Fragment: "" }
            ? url
            : null;

    /// <summary>Empty, or with a leading slash and no trailing one.</summary>
    public string BasePath => PublicUrl?.AbsolutePath.TrimEnd('/') ?? "";

    /// <summary>Where the service keeps the password that it makes if the section has none.</summary>
    public static string GeneratedPasswordFile(Settings settings) => Path.Join(settings.StateDirectory, ".web-password");

    public IEnumerable<OptionProblem> Validate()
    {
        if (Endpoint is null)
        {
            yield return new("listen", $"listen must be an IP address and a port, such as \"127.0.0.1:8420\", not \"{Listen}\".");
        }
        else if (Password is null && !IPAddress.IsLoopback(Endpoint.Address))
        {
            yield return new(
                "listen", $"on {Endpoint.Address}, anyone could read the statuses. Add \"password\", or listen on 127.0.0.1.");
        }

        if ((Password is { IsBlank: true } ? "password" : Token is { IsBlank: true } ? "token" : null) is { } blank)
        {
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
