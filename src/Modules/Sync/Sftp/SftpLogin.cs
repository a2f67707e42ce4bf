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

/// <summary>A login to an SFTP server whose key is the pinned one.</summary>
internal sealed class SftpLogin(SftpClient client) : IConnection
{
    public static readonly TimeSpan TimeToAnswer = TimeSpan.FromMinutes(1);

    private static readonly string[] DefaultKeys = ["id_ed25519", "id_ecdsa", "id_rsa"];

    public SftpClient Client => client;

    public bool IsAlive => client.IsConnected;

    public static async Task<SftpLogin> ConnectAsync(SshHost host, CancellationToken cancel)
    {
        var pinned = HostKey.FindAll(string.Join('\n', host.HostKey.Split('\n').Where(line => !line.TrimStart().StartsWith('@')))).ToList();
        var connection = new ConnectionInfo(host.Hostname.Trim('[', ']'), host.Port, host.User, [.. Methods(host)]);

        // A server has several keys, and has to be asked for the one that we know.
        foreach (var algorithm in connection.HostKeyAlgorithms.Keys.ToList())
        {
            if (!pinned.Exists(key => key.Type == (algorithm is "rsa-sha2-256" or "rsa-sha2-512" ? "ssh-rsa" : algorithm)))
            {
                connection.HostKeyAlgorithms.Remove(algorithm);
            }
        }

        var client = new SftpClient(connection) { OperationTimeout = TimeToAnswer, KeepAliveInterval = TimeToAnswer / 4 };
        var isStranger = false;
        client.HostKeyReceived += (_, shown) =>
        {
            shown.CanTrust = pinned.Exists(key => key.Base64 == Convert.ToBase64String(shown.HostKey));
            isStranger = !shown.CanTrust;
        };
        try
        {
            await client.ConnectAsync(cancel);
            return new SftpLogin(client);
        }
        catch (Exception error) when (error is SshException or SocketException)
        {
            client.Dispose();
            throw isStranger || error.Message.Contains("host key algorithm", StringComparison.OrdinalIgnoreCase) ? host.WrongHostKey(error)
                : error is SshAuthenticationException ? host.Refusal(error.Message, error)
                : new BackupException($"cannot reach SFTP at {host.Hostname} port {host.Port}: {error.Message}", error);
        }
    }

    public async ValueTask DisposeAsync() =>
        await Task.Run(client.Dispose).WaitAsync(TimeSpan.FromSeconds(3)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private static IEnumerable<AuthenticationMethod> Methods(SshHost host)
    {
        var password = host.Password is { IsBlank: false } secret ? secret.Value : null;
        var keys = host.SshKey is { IsBlank: false } key ? [Parse(key.Value, "ssh_key")]
            : host.ExistingKeyFile is { } file ? [Parse(File.ReadAllText(file), file)]
            : password is null ? UsersKeys()
            : [];
        if (keys.Length > 0)
        {
            yield return new PrivateKeyAuthenticationMethod(host.User, keys);
        }

        if (password is not null)
        {
            var interactive = new KeyboardInteractiveAuthenticationMethod(host.User);
            interactive.AuthenticationPrompt += (_, asked) => asked.Prompts.ToList().ForEach(prompt => prompt.Response = password);
            yield return new PasswordAuthenticationMethod(host.User, password);
            yield return interactive;
        }
    }

    private static IPrivateKeySource[] UsersKeys() =>
        DefaultKeys.Select(name => Path.Join(Paths.Home, ".ssh", name)).FirstOrDefault(File.Exists) is { } file
            ? [Parse(File.ReadAllText(file), file)]
            : throw new BackupException("this module cannot ask an SSH agent. Add ssh_key, ssh_key_file or password to the host.")
            {
                IsFinal = true,
            };

    private static PrivateKeyFile Parse(string text, string origin)
    {
        try
        {
            return new PrivateKeyFile(new MemoryStream(Encoding.UTF8.GetBytes(text.ReplaceLineEndings("\n").Trim() + "\n")));
        }
        catch (Exception error) when (error is SshException or FormatException or ArgumentException or InvalidOperationException)
        {
            throw new BackupException($"{origin} is no private key without a passphrase: {error.Message}", error) { IsFinal = true };
        }
    }
}
