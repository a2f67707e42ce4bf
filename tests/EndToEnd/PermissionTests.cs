using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class PermissionTests(Lab lab) : ModuleSandbox(lab)
{
    [Theory]
    [InlineData("tar-zstd")]
    [InlineData("tar7zip")]
    public void All_is_private_while_it_is_written_and_temporary_names_differ(string type)
    {
        var sync = new { type = "local", config = new { path = "usb/app" }, interval = new { frame = "DAILY" } };
        Job("app", new { backup = Backup(type, new { encryption_key = Key }), sync });
        StandIn("tar", """
            case " $* " in *" --create "*) until [ -e "$ROOT"/save/app/.vbackup/app.partial/archive* ]; do sleep 0.05; done;; esac
            cd "$ROOT"; find save usb tmp/* *.vbackup-restore-* -printf '%m %p\n' -name '*-gpg' -prune >> seen 2> /dev/null
            exec "$REAL" "$@"
            """);

        Sh($"umask 0; '{Executable}' run; for n in 1 2; do '{Executable}' restore -n app -y --from sync --restore-to out$n; done");

        Assert.Contains("app.partial/archive", Read("seen"));
        Assert.All(Read("seen").Trim().Split('\n'), line => Assert.Matches("^[67]00 ", line));
        Assert.All(
            [@"restore-.*-\K\w{8}$", @"module_data/vbackup-\K[^/]*$"],
            name => Assert.Equal("2", Sh($"grep -oP '{name}' seen | sort -u | wc -l")));
    }

    [Theory]
    [InlineData("volumes/key.json", "644", "volumes/key.json holds a secret, and other users can read it")]
    [InlineData("secret.txt", "640", "secret.txt holds a secret, and other users can read it")]
    [InlineData("auth_data.json", "604", "auth_data.json holds a secret")]
    [InlineData("volumes/hooks.json", "622", "volumes/hooks.json holds commands that vbackup runs, and other users can change it")]
    [InlineData("id", "644", "id holds a secret")]
    [InlineData("volumes/plain.json", "666", "volumes/plain.json holds settings, and other users can change it")]
    [InlineData("volumes", "777", "volumes holds settings")]
    [InlineData("volumes/plain.json", "664", null)]
    public void Validate_warns_of_secrets_and_hooks_that_are_open_to_others(string file, string mode, string warning)
    {
        Write("secret.txt", "a key");
        Write("id", "a key");
        Write("auth_data.json", new { nas = Lab.Ssh.Login() });
        var host = Lab.Ssh.Login();
        (host["ssh_key"], host["ssh_key_file"]) = (null, "id");
        Job("file", new { sync = Faults.Destinations.Sync("sftp", host, "y") });
        Job("key", new { backup = Backup(config: new { encryption_key = Key }) });
        Job("hooks", new { backup = Backup(), setup = new { after = "true" } });
        Job("plain", new
        {
            backup = Backup(config: new { encryption_key = new { file = "secret.txt" } }),
            sync = new { type = "sftp", config = new { host_reference = "nas", remote_path = "x" }, interval = new { frame = "DAILY" } },
        });
        Sh($"chmod 600 volumes/* secret.txt id auth_data.json; chmod {mode} {file}");

        Run("validate").Succeeds(warning is null ? ["0 warnings"] : [warning, "1 warning", $"chmod go= {At(file)}"]);
    }
}
