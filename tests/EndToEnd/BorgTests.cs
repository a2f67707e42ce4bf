using System.Text.Json.Nodes;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class BorgTests(Lab lab) : ModuleSandbox(lab)
{
    private static readonly object KeepOne = new { keep = new { secondly = 1 } };

    [Theory]
    [InlineData("k3y!", null, true, "repokey-blake2")]
    [InlineData("k3y!", "unused", false, "repokey")]
    [InlineData(null, "k3y!", true, "authenticated-blake2")]
    [InlineData(null, "k3y!", false, "authenticated")]
    [InlineData(null, null, true, "none")]
    public void A_repository_is_made_as_configured_whatever_a_marker_says(
        string encryption_key, string authentication_key, bool blake2, string mode)
    {
        Write("save/.module_data/app/backup/init-marker", "");
        Write("save/app/.savedata.json", "{}");
        var keys = Merge(new { encryption_key, authentication_key, blake2, quota = "2G", append_only = true, umask = "0027" });
        Define(keys.Where(key => key.Value is not null).ToDictionary());

        Run("backup").Succeeds();
        Sh("rm -r save/.module_data");
        Run("restore -n app --yes --restore-to out").Succeeds();

        Assert.Equal(Tree("data"), Tree("out"));
        Assert.Equal(mode, (string)JsonNode.Parse(Borg("list --json save/app"))["encryption"]["mode"]);
        Assert.Matches("(?s)append_only = 1.*storage_quota = 2000000000", Read("save/app/config"));
        Assert.Equal("640", Sh("stat -c %a save/app/config"));
    }

    [Fact]
    public void A_new_repository_is_private_even_in_a_folder_that_is_open_to_others()
    {
        Sh("mkdir -p save/app; chmod 775 save/app");
        Define(new { });

        Run("backup").Succeeds();

        Assert.Equal("", Sh("find save/app -mindepth 1 -perm /077"));
    }

    [Fact]
    public void Pruning_takes_only_this_prefix_and_frees_the_space()
    {
        Sh("head -c 3M /dev/urandom > data/large");
        Define();
        Run("backup").Succeeds();
        string[] strangers = ["vbackup_a_2020-01-01T00:00:00", "vbackup_2020-by-hand", "other"];
        Array.ForEach(strangers, name => Borg($"create save/app::{name} data/sub"));
        Borg("create save/app::vbackup_2020-01-01T00:00:00.partial.checkpoint data");
        Sh("rm data/large");

        Run("backup --force").Succeeds("1 pruned");

        Assert.Equal([.. strangers, Assert.Single(Points(""))], Borg("list --short save/app").Split('\n'));
        Assert.InRange(int.Parse(Sh("du -sk save/app | cut -f1")), 1, 1000);
    }

    [Fact]
    public void An_archive_from_the_future_does_not_get_the_new_one_pruned()
    {
        Define();
        Run("backup").Succeeds();
        Borg("create --timestamp 2090-01-01T00:00:00 save/app::vbackup_2090-01-01T00:00:00 data");

        Run("backup --force").Succeeds("is dated in the future");

        Assert.Equal(3, Points("").Length);
    }

    [Fact]
    public void A_warning_is_no_failure_but_an_unreadable_file_is_and_costs_no_good_archive()
    {
        StandIn("borg", """[ "$1" != create ] || set -- "$@" "$ROOT/vanished"; exec "$REAL" "$@" """);
        Define();
        RunAsUser("backup").Succeeds("done with warnings", "No such file");
        var good = Assert.Single(Points(""));

        Sh("chmod 0 data/a.txt");
        RunAsUser("backup --force").Fails("could not read everything", "a.txt");
        RunAsUser("backup --force").Fails("could not read everything");

        Assert.Matches($"^{good}\nvbackup_[^\n]*partial$", Borg("list --short save/app"));
        Assert.Equal([good], Points(""));
    }

    [Theory]
    [InlineData("/volume/cache", "sh:volume/*/*.log", "re:\\.tmp$", "pp:volume/sub/deep", "pf:volume/a.txt")]
    [InlineData("*/cache/", "sh:**/*.log", "*.t[!x]?", "re:^volume/sub/.*line")]
    public void Without_the_right_to_mount_the_patterns_select_what_borg_itself_selects(params string[] exclude)
    {
        Sh("cd data; mkdir -p cache sub/cache sub/deep/er; "
            + "touch {cache,sub,sub/cache,sub/deep/er}/{x.log,$'new\\nline.tmp',$'latin\\xe9.tmp',keep}");
        Define(new { exclude });
        Run("backup").Succeeds();
        Run("restore -n app --yes --restore-to mounted").Succeeds();
        Assert.StartsWith("volume\n", Borg($"list --short save/app::{Points("")[0]}"));

        Sh("rm -r save");
        RunAsUser("backup").Succeeds();
        RunAsUser("restore -n app --yes --restore-to plain").Succeeds();

        Assert.StartsWith(At("data")[1..], Borg($"list --short save/app::{Points("")[0]}"));
        Assert.Equal(Names("mounted"), Names("plain"));
        Assert.NotEqual(Names("data"), Names("plain"));

        string Names(string folder) => Sh($"cd {folder}; find . | LC_ALL=C sort | cat -v");
    }

    [Fact]
    public void A_lock_that_a_kill_has_left_needs_no_clean_up()
    {
        Define();
        Run("backup").Succeeds();
        Try("export BORG_BASE_DIR=save/.module_data/app/backup; borg with-lock save/app sh -c 'kill -KILL $PPID'");
        Assert.True(Exists("save/app/lock.exclusive"));

        Run("backup --force").Succeeds();
    }

    [Fact]
    public void What_would_go_wrong_silently_is_refused()
    {
        Define(new { no_init = true });
        Run("backup").Fails("no_init is set");
        var astray = Merge(KeepOne, new { additional_options = "--exclude=./sub" });
        Job("app", new { source_path = NamedSources, backup = Backup("borg", astray) });
        Sh("cp -r data 'other dir'");
        Run("backup").Succeeds("\"./sub\" excludes nothing");
        Define();
        Run("backup --force --accept-changes").Succeeds();

        Define(new { encryption_key = "added later" });
        Run("backup --force").Fails("has the mode none");

        Sh("mv save/app moved");
        Job("app", new { backup_path = "moved", backup = Backup("borg", KeepOne) });
        Run("backup --force").Fails("relocate_ok");
        Job("app", new { backup_path = "moved", backup = Backup("borg", Merge(KeepOne, new { relocate_ok = true })) });
        Run("backup --force").Succeeds();

        Job("twin", new { backup_path = "moved", backup = Backup("borg", KeepOne) });
        Run("validate").Fails("each would prune the other's");
        Job("twin", new { backup = Backup("borg", new { keep = new { daily = 0 } }) });
        Run("validate").Fails("keeps nothing");
    }

    [Theory]
    [InlineData("local")]
    [InlineData("rsync-ssh")]
    public void A_store_that_is_damaged_or_was_made_anew_does_not_spoil_its_mirror(string type)
    {
        MirroredJob("app", type);
        Run("run").Succeeds();
        var mirror = Contents("remote");

        Sh("for segment in save/app/data/0/*; do echo damage >> $segment; done");
        Run("sync --force").Fails("has changed after it was sent");
        Sh("rm save/app/data/0/*");
        Run("run --force").Fails("the last backup or its prune failed");

        Sh("rm -r save/app save/.module_data/app/backup; BORG_BASE_DIR=home borg init -e none save/app");
        Run("run --force --accept-changes").Fails("backup  done", "holds an older repository");
        Assert.Equal(mirror, Contents("remote"));

        Run("sync --force --accept-changes").Succeeds();
        Run("run --force").Succeeds();
    }

    [Theory]
    [InlineData("create", "run --force --accept-changes")]
    [InlineData("prune", "run --force")]
    public void A_repository_in_which_borg_fails_reaches_its_mirror_only_when_that_is_asked_for(string command, string run)
    {
        MirroredJob("app");
        Run("run").Succeeds();
        var mirror = Contents("remote");
        Sh("sleep 1");
        StandIn("borg", $$"""case " $* " in *" {{command}} "*) "$REAL" "$@"; echo segment lost >&2; exit 2;; esac; exec "$REAL" "$@" """);

        Run(run).Fails("segment lost", "the last backup or its prune failed");

        Assert.Equal(mirror, Contents("remote"));
        Run("sync --force --accept-changes").Succeeds();
        Assert.NotEqual(mirror, Contents("remote"));
    }

    [Fact]
    public void A_kill_during_the_prune_keeps_the_backup_and_holds_back_the_sync_until_a_forced_run()
    {
        MirroredJob("app");
        StandIn("borg", """
            case " $* " in *" prune "*) touch "$ROOT/reached"; while [ -e "$ROOT/reached" ]; do sleep 0.05; done; exit 2;; esac
            exec "$REAL" "$@"
            """);
        using var run = Start("run");
        Eventually.Holds(() => Exists("reached") || run.HasExited, () => "the prune was not started");

        run.Signal("KILL");
        Sh("rm reached bin/borg");
        run.Wait().WasKilled();

        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Contents("data"), Contents("out"));
        Run("run").Fails("the last backup or its prune failed", "`vbackup run -n app --force`");
        Assert.False(Exists("remote"));
        Run("run -n app --force").Succeeds("sync    done");
    }

    [Fact]
    public void A_backup_that_fails_before_it_opens_the_repository_does_not_hold_back_the_sync()
    {
        MirroredJob("app");
        Run("backup").Succeeds();
        MirroredJob("app", containers: "db");

        Run("run --force").Fails("backup  failed", "sync    done");
    }

    [Theory]
    [InlineData("local")]
    [InlineData("ssh-gpg")]
    public void A_second_repository_is_not_mixed_into_the_mirror_of_the_first(string type)
    {
        MirroredJob("one", type);
        MirroredJob("two", type);
        Run("run -n one").Succeeds();
        var mirror = Contents("remote");

        Run("run -n two").Fails("holds another job's repository");

        Assert.Equal(mirror, Contents("remote"));
    }

    [Fact]
    public void A_server_that_is_down_costs_no_downtime()
    {
        UseDocker();
        var (container, host) = (Lab.Docker.Start("app"), Lab.Ssh.Login());
        var started = Lab.Docker.StartedAt(container);
        Define(Lab.FreePort());

        Run("sync").Fails("Connection refused");
        Assert.Equal(started, Lab.Docker.StartedAt(container));

        Define(Lab.Ssh.Port);
        Run("sync").Succeeds($"{container} down");

        void Define(int port)
        {
            host["port"] = port;
            var config = Merge(KeepOne, new { host, directory = At("remote") });
            Job(
                "app", new { setup = new { containers = container }, sync = new { type = "borg-ssh", config, interval = new { frame = "DAILY" } } });
        }
    }

    [Fact]
    public void Version_2_of_borg_is_refused()
    {
        StandIn("borg", "echo 'borg 2.0.0b22'");
        Define();

        Run("backup").Fails("borg 2.0.0b22 is not supported", "1.2 or 1.4");
    }

    private void Define(object keys = null) => Job("app", new { backup = Backup("borg", Merge(KeepOne, keys)) });

    private string Borg(string arguments) =>
        Sh($"BORG_BASE_DIR=$(mktemp -dp home) BORG_PASSPHRASE='k3y!' BORG_UNKNOWN_UNENCRYPTED_REPO_ACCESS_IS_OK=yes borg {arguments}");

    private void MirroredJob(string name, string type = "local", string containers = null)
    {
        object config = type switch
        {
            "local" => new { path = "remote/app" },
            "ssh-gpg" => new { host = Lab.Ssh.Login(), remote_path = At("remote/app"), encryption_key = "k3y!" },
            _ => new { host = Lab.Ssh.Login(), path_prefix = At("remote"), dirname = "app" },
        };
        var sync = new { type, config, interval = new { frame = "DAILY" } };
        Job(name, new { backup = Backup("borg", KeepOne), sync, setup = new { containers } });
    }
}
