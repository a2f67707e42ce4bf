using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class SshLoginTests(Lab lab) : SyncSandbox(lab)
{
    [Theory]
    [InlineData("ed25519 KEY", false)]
    [InlineData("[127.0.0.1]:PORT ssh-ed25519 KEY", false)]
    [InlineData("[127.0.0.1]:PORT ssh-ed25519 KEY", true)]
    public void Every_form_of_host_key_pins_the_server(string form, bool raw)
    {
        var host = Ssh.Login();
        host["host_key"] = form.Replace("PORT", $"{Ssh.Port}").Replace("KEY", Ssh.HostKey.Split(' ')[1]);
        host["raw_host_key"] = raw;
        Job("app", new { sync = Sync(new { host }) });

        Run("sync").Succeeds("sync    done");
    }

    [Fact]
    public void Another_host_key_is_refused_and_trust_shows_the_right_one()
    {
        var host = Ssh.Login();
        host["host_key"] = Sh("ssh-keygen -q -t ed25519 -N '' -f other; cat other.pub");
        Job("app", new { sync = Sync(new { host }) });

        Run("sync").Fails($"`vbackup trust 127.0.0.1 --port {Ssh.Port}`");

        Assert.False(Exists("remote"));
        var fingerprint = Sh($"echo '{Ssh.HostKey}' | ssh-keygen -lf -").Split(' ')[1];
        Assert.Equal($"\"host_key\": \"{Ssh.HostKey}\"\n", Run($"trust 127.0.0.1 --port {Ssh.Port}").Succeeds(fingerprint).Output);
        Run($"trust 127.0.0.1:{Lab.FreePort()}").Fails("no SSH server answers");
    }

    [Fact]
    public void A_password_logs_in_and_a_relative_prefix_counts_from_the_home_folder()
    {
        var (host, prefix) = (Ssh.Login(SshServer.User), DockerDaemon.Unique("my backups"));
        host.Remove("ssh_key");
        host["password"] = "wrong";
        Job("app", new { sync = Sync(new { host, path_prefix = $"~/{prefix}" }) });
        Run("sync").Fails("refused the login");

        host["password"] = SshServer.Password;
        Job("app", new { sync = Sync(new { host, path_prefix = $"~/{prefix}" }) });
        Run("sync").Succeeds();

        Assert.Equal(Contents("data"), Contents($"{Ssh.Home}/{prefix}/app"));
    }

    [Fact]
    public void A_key_file_logs_in()
    {
        var host = Ssh.Login();
        host.Remove("ssh_key");
        host["ssh_key_file"] = Ssh.KeyFile;
        Job("app", new { sync = Sync(new { host }) });

        Run("sync").Succeeds("sync    done");
    }

    [Fact]
    public void A_dead_server_fails_the_sync_but_with_a_controller_only_skips_it()
    {
        var host = Ssh.Login();
        host["port"] = Lab.FreePort();
        Job("app", new { sync = Sync(new { host }) });
        Run("sync").Fails("Connection refused");

        Job("app", new { sync = Sync(new { host }, controller: new { type = "ping", address = "127.0.0.1", port = host["port"] }) });
        Run("sync").Succeeds("skipped", "is not reachable");

        Job("app", new { sync = Sync() });
        Run("sync").Succeeds("sync    done");
    }
}
