using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Starting;

/// <summary>A machine without a config, whose user has an OpenSSH setup of their own in <c>home/.ssh</c>.</summary>
public abstract class InitSandbox : ModuleSandbox
{
    protected InitSandbox(Lab lab)
        : base(lab)
    {
        Variables["VBACKUP_CONFIG"] = At("etc/config.json");
        Variables["RESTIC_CACHE_DIR"] = At("tmp/restic");
        // OpenSSH takes the home folder from /etc/passwd, and would read the files of whoever runs the tests.
        StandIn("ssh", """exec "$REAL" -F "$ROOT/home/.ssh/config" "$@" """);
        Write("home/.ssh/config", $"""
            IdentityFile {At("home/.ssh/id_ed25519")}
            UserKnownHostsFile {At("home/.ssh/known_hosts")}
            GlobalKnownHostsFile /dev/null

            """);
    }

    /// <summary>This machine's folder in a copy.</summary>
    protected static string Host => Environment.MachineName;

    /// <summary>Gives the user a key that the server accepts.</summary>
    protected void AllowLogin(SshServer server) => Sh($"cp {server.KeyFile} home/.ssh/id_ed25519");

    protected void KnowHost(SshServer server, string hostKey) => Write("home/.ssh/known_hosts", $"[127.0.0.1]:{server.Port} {hostKey}\n");

    /// <summary>Restores with restic alone, and returns the place at which a source has come out.</summary>
    protected string StockRestore(string repository, string source, string keyFile = "etc/secrets/backup.key")
    {
        var target = $"out-{Path.GetRandomFileName()}";
        Sh($"/usr/bin/restic --repo '{repository}' --password-file {keyFile} restore latest --target {target}");
        return target + At(source);
    }
}
