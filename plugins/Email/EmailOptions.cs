using System.Net;
using MimeKit;
using VBackup.Core.Configuration;
using VBackup.Core.Notifying;
using VBackup.Core.Secrets;

namespace VBackup.Plugins.Email;

internal enum Security
{
    StartTls,
    Tls,
    None,
}

internal sealed record EmailOptions : NotifierOptions, IValidatedOptions
{
    private const int TlsPort = 465;

    private static readonly ParserOptions WithDomain = new() { AllowAddressesWithoutDomain = false };

    public required string Host { get; init; }

    [Between(1, 65535)]
    public int? Port { get; init; }

    public Security? Security { get; init; }

    public string? User { get; init; }

    public Secret? Password { get; init; }

    public required string From { get; init; }

    public required IReadOnlyList<string> To { get; init; }

    public Security EffectiveSecurity => Security ?? (Port == TlsPort ? Email.Security.Tls : Email.Security.StartTls);

    public int EffectivePort =>
        Port ?? EffectiveSecurity switch { Email.Security.Tls => TlsPort, Email.Security.None => 25, _ => 587 };

    private bool IsLocal =>
        Host == "localhost" || (IPAddress.TryParse(Host, out var address) && IPAddress.IsLoopback(address));

    public IEnumerable<OptionProblem> Validate()
    {
        foreach (var (key, address) in To.Select(address => ("to", address)).Prepend(("from", From)))
        {
            if (!MailboxAddress.TryParse(WithDomain, address, out _))
            {
                yield return new(
                    key,
                    $"\"{address}\" is not one e-mail address. Write it as name@example.org, and several as a list.");
            }
        }

        if (To.Count == 0)
        {
            yield return new("to", "to is empty. Add an address.");
        }

        if (User is null != Password is null)
        {
            yield return new(User is null ? "password" : "user", "user and password go together. Add the other one.");
        }

        if (User is not null && Security == Email.Security.None && !IsLocal)
        {
            yield return new(
                "security", "the password would cross the network in the clear. Use \"starttls\" or \"tls\".");
        }
    }
}
