using VBackup.Core;
using VBackup.Core.Platform.Files;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Docker.Connecting;

/// <summary>Where an engine listens, as the user has named it.</summary>
/// <param name="Text">
/// The address with all that the environment added, so that a recovery reaches the same engine in any other
/// environment.
/// </param>
internal sealed record EngineAddress(string Text)
{
    private const string SocketScheme = "unix://";
    private const string CertificatesKey = "?certs=";

    public string? Socket =>
        Text.StartsWith(SocketScheme, StringComparison.Ordinal) ? Text[SocketScheme.Length..] : null;

    /// <summary>The folder of ca.pem, cert.pem and key.pem.</summary>
    public string? Certificates => Text.Split(CertificatesKey, 2) switch
    {
        [_, ['/' or '~', ..] and var folder] => Paths.Absolute(folder, "/"),
        [_, _] => throw Invalid("Name the folder of the certificates from / or ~"),
        _ => null,
    };

    /// <param name="named">Null for the address in <c>DOCKER_HOST</c>, or else the usual socket.</param>
    /// <remarks>
    /// No transport uses a password in the address, so the password is hidden before a message or a journal can show
    /// it.
    /// </remarks>
    public static EngineAddress Of(string? named)
    {
        var text = ConnectionString.HidePasswords(named ?? Variable("DOCKER_HOST") ?? "");
        if (text.Length == 0)
        {
            return new($"{SocketScheme}/var/run/docker.sock");
        }

        if (text.StartsWith('/'))
        {
            return new(SocketScheme + text);
        }

        var isPlainTcp = text.StartsWith("tcp://", StringComparison.Ordinal) && !text.Contains('?');
        if (isPlainTcp && Variable("DOCKER_TLS_VERIFY") is not null)
        {
            var folder = Paths.Absolute(Variable("DOCKER_CERT_PATH") ?? "~/.docker", Environment.CurrentDirectory);
            return new(text + CertificatesKey + folder);
        }

        return new(text);
    }

    /// <summary>
    /// Parses an address that is no socket.
    /// A mistake shows only here, so that it cannot fail work that needs no engine.
    /// </summary>
    public Uri ToUri()
    {
        if (!Uri.TryCreate(Text.Split(CertificatesKey)[0], UriKind.Absolute, out var uri)
            || uri is not { Scheme: "tcp" or "http" or "https" or "ssh", Host.Length: > 0, Query: "" })
        {
            throw Invalid("Write unix:///path, tcp://host:port or ssh://user@host:port");
        }

        if (uri.Scheme == "ssh" && uri.UserInfo.Contains(':'))
        {
            throw new BackupException("the address of an engine cannot hold a password. Log in with a key.");
        }

        return uri;
    }

    private static string? Variable(string name) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;

    private BackupException Invalid(string remedy) =>
        new($"\"{Text}\" is not the address of an engine. {remedy}.") { IsFinal = true };
}
