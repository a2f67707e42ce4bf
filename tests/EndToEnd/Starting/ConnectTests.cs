using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Starting;

public sealed class ConnectTests(Lab lab) : ModuleSandbox(lab)
{
    [Fact]
    public void A_config_that_works_passes_and_nothing_is_changed_run_or_published()
    {
        Variables["DOCKER_HOST"] = Lab.Docker.Address;
        var (container, topic) = (Lab.Docker.Start("app"), DockerDaemon.Unique("connect"));
        var mirror = Sync("mirror", "rsync-ssh", new { host = Lab.Ssh.Login(), path_prefix = Root, dirname = "remote" });
        Job("app", new
        {
            setup = new { containers = container, before = "touch hook-ran" },
            backup = Backup(config: new { encryption_key = new { command = "echo marker-secret" } }),
            sync = new[] { Sftp("nas", Lab.Ssh.Login()), mirror },
        });
        Report(Lab.Broker.Port, Broker.Password, topic);
        using var wire = new Wire(Lab.Broker.Port, $"{topic}/#");
        var before = EverythingButTheTopFolder() + Lab.Docker.StartedAt(container);

        var probes = Run("validate --connect --json").Succeeds().Json["probes"].AsArray();

        Assert.Equal(
            ["Docker", "app backup", "app sync nas", "app sync mirror", $"broker 127.0.0.1:{Lab.Broker.Port}"],
            probes.Where(probe => (string)probe["outcome"] == "ok").Select(probe => (string)probe["subject"]));
        Assert.Equal(before, EverythingButTheTopFolder() + Lab.Docker.StartedAt(container));
        Assert.Empty(wire.On($"{topic}/#"));

        // The trial uploads come and go in the top folder, which changes its time.
        string EverythingButTheTopFolder() =>
            string.Join('\n', Everything().Split('\n').Where(line => !line.StartsWith(". ", StringComparison.Ordinal)));
    }

    [Fact]
    public void Each_failure_is_named_with_its_remedy_although_the_files_are_valid()
    {
        Sh("ssh-keygen -q -t ed25519 -N '' -f stranger");
        Job("volume", new { source_path = "pgdata", backup = Backup() });
        Job("gone", new { source_path = "./nowhere", backup = Backup() });
        Job("tool", new { backup = Backup("borg", new { executable = "no-such-borg", keep = new { daily = 1 } }) });
        Job("secret", new { backup = Backup(config: new { encryption_key = new { command = "echo vault is sealed >&2; exit 1" } }) });
        Job("recipient", new { backup = Backup(config: new { age_recipients = "age1nonsense" }) });
        Job("hosts", new
        {
            sync = new[]
            {
                Sftp("off", Lab.Ssh.Login(port: Lab.FreePort())),
                Sftp("stranger", Merge(Lab.Ssh.Login(), new { ssh_key = Read("stranger") })),
                Sftp("impostor", Merge(Lab.Ssh.Login(), new { host_key = Read("stranger.pub") })),
            },
        });
        Report(Lab.Broker.Port, "wrong-password");
        Run("validate").Succeeds();

        var errors = Run("validate --connect --json").Fails("impostor").Json["errors"].AsArray().Select(error => (string)error).ToList();

        string[] expected =
        [
            "^Docker: cannot reach Docker.*Check that it runs", "^gone backup: .*does not exist. Check source_path",
            "^hosts sync off: .*Check that the server is on", "^hosts sync stranger: .*refused the login. Check user",
            "^hosts sync impostor: .*vbackup trust", "^recipient backup: .*age1nonsense", "^secret backup: .*vault is sealed",
            "^tool backup: .*Install the package borgbackup", "^volume backup: cannot reach Docker", "^broker .*Check user and password",
        ];
        Assert.Equal(expected.Length, errors.Count);
        Assert.All(expected.Zip(errors), pair => Assert.Matches(pair.First, pair.Second));
    }

    [Fact]
    public void A_repository_is_opened_with_the_key_and_a_folder_has_to_be_writable()
    {
        Job("app", new { backup = Backup("borg", new { encryption_key = "right key", keep = new { daily = 1 } }) });
        Run("run").Succeeds();
        Run("validate --connect").Succeeds("1 restore point");
        Job("app", new { backup = Backup("borg", new { encryption_key = "wrong key", keep = new { daily = 1 } }) });
        Job("locked", new { backup_path = "/usr/vbackup-test", backup = Backup() });

        RunAsUser("validate --connect").Fails("Check encryption_key", "cannot write to /usr");
    }

    [Fact]
    public void A_repository_that_does_not_exist_yet_is_tried_elsewhere()
    {
        Write("bin/borg2", "#!/bin/sh\necho borg 2.0.0\n[ $1 = --version ] || exit 2\n");
        Sh("chmod +x bin/borg2");
        var keep = new { daily = 1 };
        Job("new", new { backup = Backup("borg", new { keep }) });
        Job("unsupported", new { backup = Backup("borg", new { keep, executable = "borg2" }) });
        Job("waiting", new { backup = Backup("borg", new { keep, no_init = true }) });
        Job("blocked", new { backup_path = "./config.json/store", backup = Backup() });

        Run("validate --connect").Fails(
            $"ok: new backup: {At("save/new")} is yet to be made",
            "is not supported", $"no repository at {At("save/waiting")}", "config.json is a file", "3 errors");

        Assert.Equal("", Sh("find save -type f"));
    }

    [Fact]
    public void What_a_hook_or_a_wake_up_may_mend_is_neither_passed_nor_failed()
    {
        using var card = new NetworkCard();
        var port = Lab.FreePort();
        var controller = new { type = "wol", mac = NetworkCard.Mac, broadcast = card.Broadcast, address = "127.0.0.1", port };
        Job("asleep", new { sync = Merge(Sftp("nas", Lab.Ssh.Login(port: port)), new { controller }) });
        Job("unmounted", new { source_path = "./disk", setup = new { before = "mkdir disk" }, backup = Backup() });

        var result = Run("validate --connect").Succeeds("was not woken", "A before hook may mend that");
        Run("validate --connect --strict").Fails("was not woken");

        Assert.DoesNotContain("ok:", result.Text);
        Assert.False(Exists("disk"));
        Assert.Empty(card.Packets);
    }

    private static object Sync(string name, string type, object config) => new { name, type, config, interval = new { frame = "DAILY" } };

    private object Sftp(string name, object host) => Sync(name, "sftp", new { host, remote_path = At($"remote/{name}") });

    private void Report(int port, string password, string base_topic = "unused") =>
        Write("reporting.json", new { type = "mqtt", base_topic, auth = new { host = "127.0.0.1", port, user = Broker.User, password } });
}
