using System.Net;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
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
    public void A_sync_keeps_its_record_when_it_gets_a_name_and_company()
    {
        Define(Merge(Local("usb"), new { name = (string)null }));
        Run("run").Succeeds();

        Define(Local("second"), Local("usb"));
        Run("run").Succeeds("sync second  done", "sync usb     skipped");

        Assert.Equal(2, Regex.Count(Run("run --force").Succeeds().Output, "1 deleted"));
    }

    [Fact]
    public void After_a_lost_store_every_sync_spares_its_copy_however_late_it_runs()
    {
        Define(Local("one"), Local("two"));
        Run("run").Succeeds();
        Sh("rm -r save/app data/sub; echo > data/a.txt; sleep 1");

        Run("run --force --accept-changes --to one").Succeeds("shrank");
        Run("backup --force --accept-changes").Succeeds();
        Run("run --force --to two").Succeeds("shrank");

        Assert.Equal((2, 2), (Archives("one").Length, Archives("two").Length));
    }

    [Fact]
    public void A_link_that_breaks_is_tried_again_after_growing_pauses_but_a_refused_login_is_not()
    {
        Sh("head -c 3M /dev/urandom > data/large");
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

    [Fact]
    public void A_namesake_on_another_machine_is_noticed_and_its_backups_are_spared()
    {
        Define(Local("usb"));
        Run("run").Succeeds();
        Sh("mv save mine; sleep 1");
        Run("run").Succeeds();
        var theirs = Archives("save/app")[0];
        Sh("rm -r save; mv mine save; sleep 1");

        // A sync that fails after it has noticed must not make the next one forget.
        Sh("cp -r save/.module_data state");
        Run("run --force").Succeeds("on another machine");
        Sh("cp state/app/*.json save/.module_data/app/");
        Run("run --force").Succeeds("on another machine");

        Assert.Subset(Archives("usb").ToHashSet(), Archives("save/app").Append(theirs).ToHashSet());
    }

    [Fact]
    public void Files_that_cannot_be_placed_are_named_and_the_rest_is_sent()
    {
        Job("app", new { sync = Local("usb") });
        Run("sync").Succeeds();
        Sh("""touch usb/sub/foreign; cd data; rm -r sub; touch sub zzz "$(printf '\xe9%.0s' {1..100})" """);

        Run("sync --force").Fails("is a folder with foreign files", "too long a name");

        Assert.True(Exists("usb/zzz"));
    }

    [Fact]
    public void Two_jobs_cannot_mirror_one_store_to_one_folder()
    {
        Array.ForEach(["one", "two"], name => Job(name, new { backup_path = "store", backup = Backup(), sync = Local("usb") }));

        Run("run").Fails("syncs the same store to the same folder", "two  backup    done");

        Assert.False(Exists("usb"));
    }

    [Fact]
    public void An_index_that_leads_out_of_the_target_is_not_followed()
    {
        Job("app", new { sync = Local("usb") });
        Run("sync").Succeeds();
        Sh("""sed -i 's|"sub/b.txt"|"../../../escaped"|' usb/.vbackup/app.mirror.json""");

        Run("restore -n app --yes --restore-to out").Succeeds("is damaged", "has no index");

        Assert.Equal(Contents("data"), Contents("out"));
        Run("verify").Fails("is damaged");
        Run("sync --force").Succeeds(" 0 B sent");
        Run("verify").Succeeds("done  ");
    }

    [Theory]
    [InlineData("""{"name": null}""", "each needs a \"name\"")]
    [InlineData("""{"name": "USB"}""", "two syncs are named")]
    [InlineData("""{"name": "sync"}""", "cannot be named")]
    [InlineData("""{"config": {"path": "usb/"}}""", "two syncs go to")]
    [InlineData("""{"config": {"path": "."}}""", "which the job reads")]
    [InlineData("""{"config": {"path": "second", "encryption_key": "ignored"}}""", "local does not encrypt")]
    [InlineData("""{"bandwidth_limit": "fast"}""", "bandwidth_limit must be")]
    [InlineData("""{"keep": {"daily": 1}, "type": "restic", "config": {"repository": "/r", "encryption_key": "k", "disable_prune": true}}""", "sync.keep is for")]
    public void Syncs_that_do_not_go_together_are_refused(string keys, string saying)
    {
        var second = Merge(Local("second"));
        JsonNode.Parse(keys).AsObject().ToList().ForEach(key => second[key.Key] = key.Value);
        Define(Local("usb"), second);

        Run("validate").Fails("volumes/app.json:", saying);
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
