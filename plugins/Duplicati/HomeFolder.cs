using System.Net.Sockets;
using System.Text;
using Renci.SshNet;
using Renci.SshNet.Common;
using VBackup.Core;

namespace VBackup.Plugins.Duplicati;

/// <summary>
/// Asks the SFTP server where the user's home folder is, so that Duplicati can be given an absolute path.
/// Duplicati 2.1 reads every path from the server's root. Later versions have <c>--ssh-relative-path</c>, but still
/// create a missing folder below the root.
/// </summary>
internal static class HomeFolder
{
    public static async Task<string> FindAsync(DuplicatiLogin login, CancellationToken cancel)
    {
        // The fingerprint reads "TYPE BITS MD5".
        var pinned = login.FingerprintRsa.Trim().Split(' ');
        var hasUnknownKey = false;
        try
        {
            using var client = new SftpClient(Connection(login, keyType: pinned[0]));
            client.OperationTimeout = TimeSpan.FromMinutes(1);
            client.HostKeyReceived += (_, shown) =>
            {
                shown.CanTrust = shown.FingerPrintMD5.Equals(pinned[^1], StringComparison.OrdinalIgnoreCase);
                hasUnknownKey = !shown.CanTrust;
            };
            await client.ConnectAsync(cancel);
            return Path.Join("/", client.WorkingDirectory.TrimStart('/'));
        }
        catch (SshException error) when (hasUnknownKey)
        {
            throw new BackupException(
                $"{login.Hostname} shows a key with another fingerprint than fingerprint_rsa. "
                + "If the server's key has changed, correct fingerprint_rsa.",
                error)
            {
                IsFinal = true,
            };
        }
        catch (Exception error) when (error is SshException or SocketException)
        {
            throw new BackupException(
                $"cannot log in to SFTP at {login.Hostname} port {login.Port} as {login.User}: {error.Message}", error)
            {
                IsFinal = error is SshAuthenticationException,
            };
        }
    }

    private static ConnectionInfo Connection(DuplicatiLogin login, string keyType)
    {
        AuthenticationMethod method = login.PrivateKey is { } key
            ? new PrivateKeyAuthenticationMethod(
                login.User, new PrivateKeyFile(new MemoryStream(Encoding.UTF8.GetBytes(key))))
            : new PasswordAuthenticationMethod(login.User, login.Password!.SingleLine);
        var connection = new ConnectionInfo(login.Hostname.Trim('[', ']'), login.Port, login.User, method);

        // A server has several keys, and has to be asked for the type that the fingerprint belongs to.
        var algorithms = connection.HostKeyAlgorithms;
        foreach (var other in algorithms.Keys.Where(algorithm => TypeOf(algorithm) != TypeOf(keyType)).ToList())
        {
            algorithms.Remove(other);
        }

        return connection;
    }

    private static string TypeOf(string algorithm) => algorithm.ToLowerInvariant() switch
    {
        "rsa-sha2-256" or "rsa-sha2-512" => "ssh-rsa",
        var type => type,
    };
}
