using System.Net;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class SeveralSyncsTests(Lab lab) : ModuleSandbox(lab)
{
    [Fact]
    public void Each_sync_has_its_own_frame_record_result_and_topic_and_one_failure_stops_no_other()
    {
        var topic = DockerDaemon.Unique("several");
        using var witness = new Witness(Lab.Broker, topic);
        Write("reporting.json", new { type = "mqtt", base_topic = topic, auth = new { host = "127.0.0.1", port = Lab.Broker.Port } });
        Define(Sftp("nas", Lab.FreePort()), Local("usb", "WEEKLY"));

        Run("run").Fails("sync nas  failed", "sync usb  done");
        Assert.Equal(
            ["/app/sync starting", "/app/sync/nas starting", "/app/sync/nas failed", "/app/sync/usb starting", "/app/sync/usb done", "/app/sync failed"],
            witness.Take().Where(line => line.Contains("/sync", StringComparison.Ordinal)));
        Assert.Equal(
            ["backup  done", "sync nas failed", "sync usb done"],
            Run("status --json").Json["steps"].AsArray().Select(step => $"{step["step"]} {step["name"]} {step["last_result"]["outcome"]}"));
        Run("backups --from sync").Fails("cannot reach SFTP", "usb");

        Define(Sftp("nas", Lab.Ssh.Port), Local("usb", "WEEKLY"));
        Run("run").Succeeds("sync nas  done", "sync usb  skipped  not due", "(WEEKLY)");
        Assert.DoesNotContain("nas", Run("sync --force --to usb").Succeeds("sync usb  done").Text);
        Run("sync --to tape").Exits(1, "no sync \"tape\"");

        Sh("rm -r save nas");
        Run("restore -n app --yes --from usb --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
        Run("restore -n app --yes --from tape").Exits(1, "--from backup or --from nas or --from usb");
    }

    [Fact]
    public void A_link_that_breaks_is_tried_again_after_growing_pauses_but_a_refused_login_is_not()
    {
        Sh("head -c 6M /dev/urandom > data/large");
        using var relay = new Relay(new IPEndPoint(IPAddress.Loopback, Lab.Ssh.Port), number => number <= 4 ? 1_000_000 : long.MaxValue);
        Define(Merge(Sftp("nas", relay.Port), new { retries = 1, retry_delay = 0 }));
        Run("run").Fails("attempt 1 of 2 failed");
        Assert.Equal((2, 0), (relay.Connections, Archives("nas").Length));

        Define(Merge(Sftp("nas", relay.Port), new { retries = 5, retry_delay = 0.2 }));
        Run("run").Succeeds("done with warnings", "0.2 s later", "0.4 s later");
        Run("verify --from nas").Succeeds();

        Define(Merge(Sftp("nas", relay.Port, ("user", "nobody-at-all")), new { retries = 5 }));
        Assert.DoesNotContain("attempt", Run("sync").Fails("refused the login").Text);
    }

    [Fact]
    public void Sftp_logs_in_by_password_relative_to_home_and_only_to_the_pinned_host()
    {
        var login = Lab.Ssh.Login(SshServer.User);
        (login["ssh_key"], login["password"]) = ("", SshServer.Password);
        var folder = DockerDaemon.Unique("deep");
        var sync = new
        {
            type = "sftp",
            config = new { host = login, remote_path = $"~/{folder}/er/" },
            interval = new { frame = "DAILY" },
        };
        Define(sync);
        Run("run").Succeeds();
        Assert.Equal("600", Sh($"stat -c %a {Lab.Ssh.Home}/{folder}/er/*.zst"));

        foreach (var type in new[] { "ed25519", "ecdsa" })
        {
            login["host_key"] = Sh($"ssh-keygen -q -t {type} -N '' -f {type}; cat {type}.pub");
            Define(sync);
            Run("sync --force").Fails("is not the one in host_key", "vbackup trust");
        }
    }

    [Fact]
    public void A_destination_in_the_source_is_left_out_and_an_unreadable_file_stops_deletions_only()
    {
        Job("app", new { sync = Merge(Local("usb"), new { config = new { path = "data/usb" } }) });
        RunAsUser("sync").Succeeds();
        Sh("mv data/a.txt data/c.txt; touch data/sub/b.txt; chmod 0 data/sub/b.txt");

        RunAsUser("sync --force").Fails("b.txt: Permission denied");

        Assert.Equal("a.txt c.txt sub", Sh("echo $(ls data/usb)"));
        RunAsUser("verify").Succeeds("3 files");
    }

    private static object Local(string name, string frame = "DAILY") =>
        new { name, type = "local", config = new { path = name }, interval = new { frame } };

    private object Sftp(string name, int port, params (string Key, string Value)[] changes)
    {
        var host = Lab.Ssh.Login();
        host["port"] = port;
        Array.ForEach(changes, change => host[change.Key] = change.Value);
        return new { name, type = "sftp", config = new { host, remote_path = At(name) }, interval = new { frame = "DAILY" } };
    }

    private void Define(params object[] sync) => Job("app", new { backup = Backup(), sync });
}
