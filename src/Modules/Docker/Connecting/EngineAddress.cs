using VBackup.Core;
using VBackup.Core.Platform.Files;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Docker.Connecting;

/// <summary>Where an engine listens, as the user has named it.</summary>
/// <param name="Text">It holds all that the environment added, so a recovery gets to the same engine in any other.</param>
internal sealed record EngineAddress(string Text)
{
    private const string SocketScheme = "unix://", CertificatesKey = "?certs=";

    public string? Socket => Text.StartsWith(SocketScheme, StringComparison.Ordinal) ? Text[SocketScheme.Length..] : null;

    /// <summary>The folder of ca.pem, cert.pem and key.pem.</summary>
    public string? Certificates => Text.Split(CertificatesKey, 2) is [_, var folder]
        ? folder is ['/' or '~', ..] ? Paths.Absolute(folder, "/") : throw Invalid("Name the folder of the certificates from / or ~")
        : null;

    /// <param name="named">Null for that of <c>DOCKER_HOST</c>, or else the usual socket.</param>
    /// <remarks>No transport uses a password in the address, so it is hidden before a message or a journal can get it.</remarks>
    public static EngineAddress Of(string? named) => new(ConnectionString.HidePasswords(named ?? Variable("DOCKER_HOST") ?? "") switch
    {
        "" => $"{SocketScheme}/var/run/docker.sock",
        ['/', ..] and var socket => SocketScheme + socket,
        var tcp when tcp.StartsWith("tcp://", StringComparison.Ordinal) && !tcp.Contains('?') && Variable("DOCKER_TLS_VERIFY") is not null
            => tcp + CertificatesKey + Paths.Absolute(Variable("DOCKER_CERT_PATH") ?? "~/.docker", Environment.CurrentDirectory),
        var other => other,
    });

    /// <summary>Of one that is no socket. A mistake shows only here, so that it cannot fail what needs no engine.</summary>
    public Uri ToUri() =>
        !Uri.TryCreate(Text.Split(CertificatesKey)[0], UriKind.Absolute, out var uri)
        || uri is not { Scheme: "tcp" or "http" or "https" or "ssh", Host.Length: > 0, Query: "" }
            ? throw Invalid("Write unix:///path, tcp://host:port or ssh://user@host:port")
        : uri.Scheme == "ssh" && uri.UserInfo.Contains(':')
            ? throw new BackupException("the address of an engine cannot hold a password. Log in with a key.")
        : uri;

    private static string? Variable(string name) => Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;

    private BackupException Invalid(string remedy) => new($"\"{Text}\" is not the address of an engine. {remedy}.") { IsFinal = true };
}
