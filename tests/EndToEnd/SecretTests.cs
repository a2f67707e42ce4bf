using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class SecretTests(Lab lab) : SyncSandbox(lab)
{
    [Theory]
    [InlineData("tar7zip", "7z")]
    [InlineData("tar-zstd", "gpg")]
    public void Secrets_are_in_no_argument_list_log_or_leftover_file(string type, string tool)
    {
        const string Key = "marker-encryption-key";
        var host = Ssh.Login(SshServer.User);
        host.Remove("ssh_key");
        host["password"] = new { env = "SSH_SECRET" };
        Variables["SSH_SECRET"] = SshServer.Password;
        Sh($"mkdir remote; chown {SshServer.UserId} remote");
        Job(
            "app",
            new
            {
                backup = Backup(type, new { encryption_key = Key }),
                sync = Sync(new { host }),
                setup = new { before = $"grep key volumes/app.json >&2" },
            });
        foreach (var watched in new[] { tool, "rsync", "ssh" })
        {
            StandIn(watched, $"""echo {watched} "$@" >> "$ROOT/arguments"; exec "$REAL" "$@" """);
        }

        var printed = Run("run -v --dry-run").Succeeds().Text + Run("run -v").Succeeds("\"encryption_key\": \"***\"").Text
            + Run("restore -v -n app --from sync --yes").Succeeds().Text + Run("list --json").Text;
        StandIn(tool, $"echo cannot use {Key} >&2; exit 2");
        printed += Run("run -v --force").Fails("cannot use ***").Text;

        Assert.All([tool, "rsync", "ssh"], watched => Assert.Matches($"(?m)^{watched} ", Read("arguments")));
        var everything = printed + Sh("find arguments save tmp home -type f -exec cat {} +");
        Assert.DoesNotContain(Key, everything);
        Assert.DoesNotContain(SshServer.Password, everything);
    }

    [Theory]
    [InlineData("env", "THE_KEY")]
    [InlineData("file", "key.txt")]
    [InlineData("command", "cat key.txt")]
    public void A_reference_yields_the_key_without_its_final_newline(string kind, string source)
    {
        Job("app", new { backup = Backup("tar7zip", new { encryption_key = new Dictionary<string, string> { [kind] = source } }) });
        Run("backup").Fails("volumes/app.json:5:");
        Assert.Empty(Archives("save/app"));
        Variables["THE_KEY"] = "the key ";
        Write("key.txt", "the key \n");

        Run("backup").Succeeds();

        Sh("7z t '-pthe key ' save/app/*.7z");
    }
}
