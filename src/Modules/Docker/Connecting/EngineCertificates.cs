using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Microsoft.Net.Http.Client;
using VBackup.Core;
using VBackup.Modules.Network;

namespace VBackup.Modules.Docker.Connecting;

/// <summary>
/// TLS from a folder as Docker's own client has it: ca.pem vouches for the engine, cert.pem and key.pem for us.
/// </summary>
internal static class EngineCertificates
{
    private static readonly Oid ServerAuthentication = new("1.3.6.1.5.5.7.3.1");

    public static void Use(string folder, ManagedHandler handler)
    {
        var authorityFile = Path.Join(folder, "ca.pem");
        var ownFile = Path.Join(folder, "cert.pem");
        var authorities = new X509Certificate2Collection();
        try
        {
            authorities.ImportFromPemFile(authorityFile);
            if (File.Exists(ownFile))
            {
                handler.ClientCertificates.Add(OwnCertificate.Load(ownFile, Path.Join(folder, "key.pem")));
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or CryptographicException)
        {
            throw new BackupException(
                $"cannot use the certificates in {folder}: {error.Message} "
                + "TLS takes ca.pem, and cert.pem with key.pem to log in.",
                error);
        }

        handler.ServerCertificateValidationCallback = (_, certificate, sent, errors) =>
        {
            if (certificate is not X509Certificate2 shown || !IsSigned(shown, sent, authorities))
            {
                throw new AuthenticationException($"its certificate has expired, or {authorityFile} did not sign it");
            }

            // The result is a variable, because the analyzers take a constant true for a check that accepts anything.
            var namesThisHost = !errors.HasFlag(SslPolicyErrors.RemoteCertificateNameMismatch);
            if (!namesThisHost)
            {
                throw new AuthenticationException("its certificate is for another name");
            }

            return namesThisHost;
        };
    }

    private static bool IsSigned(X509Certificate2 certificate, X509Chain? sent, X509Certificate2Collection authorities)
    {
        using var chain = new X509Chain();
        chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
        chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
        chain.ChainPolicy.CustomTrustStore.AddRange(authorities);
        chain.ChainPolicy.ExtraStore.AddRange(sent?.ChainPolicy.ExtraStore ?? []);
        chain.ChainPolicy.ApplicationPolicy.Add(ServerAuthentication);
        return chain.Build(certificate);
    }
}
