using System.Net.Sockets;
using MailKit.Net.Smtp;
using MailKit.Security;
using MimeKit;
using VBackup.Core;
using VBackup.Core.Notifying;

namespace VBackup.Plugins.Email;

/// <summary>
/// Sends each notice as a plain-text mail. The notifier never falls back to less security than is asked for.
/// </summary>
internal sealed class EmailNotifier(EmailOptions options) : Notifier(options)
{
    private string Server => $"{options.Host}:{options.EffectivePort}";

    public override async Task SendAsync(Notice notice, CancellationToken cancel)
    {
        // A home-made authority has no revocation list to ask.
        using var client = new SmtpClient { CheckCertificateRevocation = false, Timeout = Timeout.Infinite };
        using var message = Compose(notice);
        var security = options.EffectiveSecurity switch
        {
            Security.Tls => SecureSocketOptions.SslOnConnect,
            Security.None => SecureSocketOptions.None,
            _ => SecureSocketOptions.StartTls,
        };
        try
        {
            await client.ConnectAsync(options.Host, options.EffectivePort, security, cancel);
            if (options.User is { } user)
            {
                await client.AuthenticateAsync(user, options.Password!.Value, cancel);
            }

            await client.SendAsync(message, cancel);
        }
        catch (Exception error) when (Explain(error) is { } explained)
        {
            throw explained;
        }

        // The mail is accepted, so trouble from here on must not have it sent again.
        await client.DisconnectAsync(quit: true, cancel).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private MimeMessage Compose(Notice notice)
    {
        var message = new MimeMessage { Subject = notice.Title, Date = notice.Time.ToLocalTime() };
        message.From.Add(MailboxAddress.Parse(options.From));
        message.To.AddRange(options.To.Select(MailboxAddress.Parse));
        message.Headers.Add("Auto-Submitted", "auto-generated");
        message.Body = new TextPart("plain") { Text = notice.Text };
        return message;
    }

    private BackupException? Explain(Exception error) => error switch
    {
        SocketException => new($"cannot reach {Server}: {error.Message}", error),
        AuthenticationException =>
            new($"{Server} refused the login. Check user and password.", error) { IsFinal = true },
        NotSupportedException =>
            new($"{Server}: {error.Message} Check security, port and user.", error) { IsFinal = true },
        SslHandshakeException => new($"no secure connection to {Server}: {error.GetBaseException().Message}", error),
        SmtpCommandException refusal => new($"{Server} answered {(int)refusal.StatusCode}: {error.Message}", error)
        {
            IsFinal = (int)refusal.StatusCode >= 500,
        },
        _ => null,
    };
}
