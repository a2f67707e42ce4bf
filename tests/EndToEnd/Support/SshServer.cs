namespace VBackup.Tests.EndToEnd.Support;

/// <summary>
/// An sshd with its own accounts: root by key, and an ordinary user by key or password. They exist only in its mount namespace.
/// </summary>
public sealed class SshServer : IDisposable
{
    public const string User = "saver", Password = "pa$$ 'wörd\" #1";
    public const int UserId = 4242;

    private readonly string _root = Directory.CreateTempSubdirectory("vbs-").FullName;
    private readonly Child _daemon;

    public SshServer()
    {
        File.WriteAllText($"{_root}/password", Password);
        File.WriteAllText($"{_root}/config", $"""
            ListenAddress 127.0.0.1:{Port}
            HostKey {_root}/host
            AuthorizedKeysFile {_root}/key.pub .ssh/authorized_keys
            PidFile none
            StrictModes no
            UsePAM no
            PasswordAuthentication yes
            MaxStartups 100
            KexAlgorithms curve25519-sha256
            SetEnv BORG_SELFTEST=disabled
            Subsystem sftp internal-sftp
            """);
        Child.Run("bash", "-ec", $"""
            cd {_root} && chmod 755 . && mkdir -p /run/sshd home && chown {UserId} home
            for key in host key; do ssh-keygen -q -t ed25519 -N '' -C '' -f $key; done
            chmod 644 key.pub
            (echo 'root:x:0:0::{_root}:/bin/sh'; grep '^sshd:' /etc/passwd; echo '{User}:x:{UserId}:{UserId}::{Home}:/bin/sh') > passwd
            (echo 'root:*:19000::::::'; echo "{User}:$(openssl passwd -6 -in password):19000::::::") > shadow
            """).Succeeds();
        _daemon = new Child(
        [
            "unshare", "--mount", "sh", "-ec",
            $"mount --bind {_root}/passwd /etc/passwd; mount --bind {_root}/shadow /etc/shadow; "
            + $"exec /usr/sbin/sshd -D -e -f {_root}/config",
        ]);
        Lab.AwaitPort(Port, _daemon);
    }

    public int Port { get; } = Lab.FreePort();

    public string Home => $"{_root}/home";

    public string KeyFile => $"{_root}/key";

    public string HostKey => File.ReadAllText($"{_root}/host.pub").Trim();

    /// <summary>The <c>host</c> section of a job that logs in by key.</summary>
    public Dictionary<string, object> Login(string user = "root", int? port = null) => new()
    {
        ["hostname"] = "127.0.0.1",
        ["port"] = port ?? Port,
        ["user"] = user,
        ["ssh_key"] = File.ReadAllText(KeyFile),
        ["host_key"] = HostKey,
    };

    public void Dispose()
    {
        _daemon.Dispose();
        Child.Run("rm", "-rf", _root);
    }
}
