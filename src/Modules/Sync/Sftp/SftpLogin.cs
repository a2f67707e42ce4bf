using System.Net.Sockets;
using System.Text;
using Renci.SshNet;
using Renci.SshNet.Common;
using VBackup.Core;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Ssh;
using VBackup.Core.Platform.Tools;
using VBackup.Core.Ssh;

namespace VBackup.Modules.Sync.Sftp;

/// <summary>A login to an SFTP server that has shown the pinned host key.</summary>
internal sealed class SftpLogin(SftpClient client) : IConnection
{
    public static readonly TimeSpan TimeToAnswer = TimeSpan.FromMinutes(1);

    private static readonly string[] DefaultKeys = ["id_ed25519", "id_ecdsa", "id_rsa"];

    public SftpClient Client => client;

    public bool IsAlive => client.IsConnected;

    public static async Task<SftpLogin> ConnectAsync(SshHost host, CancellationToken cancel)
    {
        var unmarkedLines = host.HostKey.Split('\n').Where(line => !line.TrimStart().StartsWith('@'));
        var pinned = HostKey.FindAll(string.Join('\n', unmarkedLines)).ToList();
        var connection = new ConnectionInfo(host.Hostname.Trim('[', ']'), host.Port, host.User, [.. Methods(host)]);

        // A server has several keys, and has to be asked for the type of the pinned key.
        foreach (var algorithm in connection.HostKeyAlgorithms.Keys.ToList())
        {
            var keyType = algorithm is "rsa-sha2-256" or "rsa-sha2-512" ? "ssh-rsa" : algorithm;
            if (!pinned.Exists(key => key.Type == keyType))
            {
                connection.HostKeyAlgorithms.Remove(algorithm);
            }
        }

        var client = new SftpClient(connection)
        {
            OperationTimeout = TimeToAnswer,
            KeepAliveInterval = TimeToAnswer / 4,
        };
        var hasUnknownKey = false;
        client.HostKeyReceived += (_, shown) =>
        {
            shown.CanTrust = pinned.Exists(key => key.Base64 == Convert.ToBase64String(shown.HostKey));
            hasUnknownKey = !shown.CanTrust;
        };
        try
        {
            await client.ConnectAsync(cancel);
            return new SftpLogin(client);
        }
        catch (Exception error) when (error is SshException or SocketException)
        {
            client.Dispose();
            if (hasUnknownKey || error.Message.Contains("host key algorithm", StringComparison.OrdinalIgnoreCase))
            {
                throw host.WrongHostKey(error);
            }

            if (error is SshAuthenticationException)
            {
                throw host.Refusal(error.Message, error);
            }

            throw new BackupException($"cannot reach SFTP at {host.Hostname} port {host.Port}: {error.Message}", error);
        }
    }

    public async ValueTask DisposeAsync() =>
        await Task.Run(client.Dispose)
            .WaitAsync(TimeSpan.FromSeconds(3))
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private static IEnumerable<AuthenticationMethod> Methods(SshHost host)
    {
        var password = host.Password is { IsBlank: false } secret ? secret.Value : null;
        var keys = Keys(host, hasPassword: password is not null);
        if (keys.Length > 0)
        {
            yield return new PrivateKeyAuthenticationMethod(host.User, keys);
        }

        if (password is not null)
        {
            var interactive = new KeyboardInteractiveAuthenticationMethod(host.User);
            interactive.AuthenticationPrompt += (_, asked) =>
            {
                foreach (var prompt in asked.Prompts)
                {
                    prompt.Response = password;
                }
            };
            yield return new PasswordAuthenticationMethod(host.User, password);
            yield return interactive;
        }
    }

    private static IPrivateKeySource[] Keys(SshHost host, bool hasPassword)
    {
        if (host.SshKey is { IsBlank: false } key)
        {
            return [Parse(key.Value, "ssh_key")];
        }

        if (host.ExistingKeyFile is { } file)
        {
            return [Parse(File.ReadAllText(file), file)];
        }

        return hasPassword ? [] : UsersKeys();
    }

    private static IPrivateKeySource[] UsersKeys()
    {
        if (DefaultKeys.Select(name => Path.Join(Paths.Home, ".ssh", name)).FirstOrDefault(File.Exists) is not { } file)
        {
            throw new BackupException(
                "this module cannot ask an SSH agent. Add ssh_key, ssh_key_file or password to the host.")
            {
                IsFinal = true,
            };
        }

        return [Parse(File.ReadAllText(file), file)];
    }

    private static PrivateKeyFile Parse(string text, string origin)
    {
        try
        {
            return new PrivateKeyFile(
                new MemoryStream(Encoding.UTF8.GetBytes(text.ReplaceLineEndings("\n").Trim() + "\n")));
        }
        catch (Exception error)
            when (error is SshException or FormatException or ArgumentException or InvalidOperationException)
        {
            throw new BackupException($"{origin} is no private key without a passphrase: {error.Message}", error)
            {
                IsFinal = true,
            };
        }
    }
}
