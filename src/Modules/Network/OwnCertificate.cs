using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace VBackup.Modules.Network;

/// <summary>The certificate that vbackup shows in TLS.</summary>
internal static class OwnCertificate
{
    /// <exception cref="CryptographicException">
    /// The certificate or the key cannot be read, or the two do not match.
    /// </exception>
    public static X509Certificate2 Load(string file, string? keyFile)
    {
        var chain = new X509Certificate2Collection();
        chain.ImportFromPemFile(file);
        if (chain.Count > 1)
        {
            // The libraries take only one certificate. .NET sends the issuers along if it finds them in this store.
            using var issuers = new X509Store(
                StoreName.CertificateAuthority, StoreLocation.CurrentUser, OpenFlags.ReadWrite);
            issuers.AddRange([.. chain.Skip(1)]);
        }

        try
        {
            return X509Certificate2.CreateFromPemFile(file, keyFile);
        }
        catch (ArgumentException error)
        {
            throw new CryptographicException("the key does not match the certificate.", error);
        }
    }
}
