using System.Net;
using VBackup.Core.Configuration;
using VBackup.Core.Secrets;
using VBackup.Modules.Network;

namespace VBackup.Service.Configuration;

internal sealed record BrokerSection : IValidatedOptions
{
    public string Listen { get; init; } = "127.0.0.1";

    public IReadOnlyDictionary<string, Secret> Users { get; init; } = new Dictionary<string, Secret>();

    [LocalPath]
    public string? CertFile { get; init; }

    [LocalPath]
    public string? KeyFile { get; init; }

    public IPEndPoint? Endpoint => Endpoints.Parse(Listen, usualPort: CertFile is null ? 1883 : 8883);

    public IEnumerable<OptionProblem> Validate()
    {
        if (Endpoint is null)
        {
            yield return new(
                "listen", $"listen must be an IP address and a port, such as \"127.0.0.1:1883\", not \"{Listen}\".");
        }
        else if (Users.Count == 0 && !IPAddress.IsLoopback(Endpoint.Address))
        {
            yield return new(
                "listen",
                $"on {Endpoint.Address}, anyone could use the broker. Add \"users\", or listen on 127.0.0.1.");
        }

        if (Users.FirstOrDefault(user => user.Value.IsBlank).Key is { } name)
        {
            yield return new("users", $"the user \"{name}\" has an empty password. Give it one.");
        }

        if (KeyFile is not null && CertFile is null)
        {
            yield return new("key_file", "a key is of no use without its certificate. Add \"cert_file\".");
        }
    }
}
