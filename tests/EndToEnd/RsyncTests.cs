using System.Text.RegularExpressions;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class RsyncTests(Lab lab) : SyncSandbox(lab)
{
    [Fact]
    public void A_direct_sync_mirrors_changes_and_deletions_and_closes_an_existing_copy_to_others()
    {
        Job(
            "app",
            new
            {
                sync = Sync(
                    new { compress = true, detect_renamed = true, remote_rsync = "/usr/bin/rsync", additional_args = "--omit-dir-times" }),
            });
        // A process prints the note about fuzzy matching only once.
        NeedsFreshProcesses = true;
        Run("sync").Succeeds("fuzzy matching");
        Sh("mv data/a.txt data/moved.txt; echo more >> data/sub/b.txt; chmod -R go+rX remote/app");

        Run("sync --force").Succeeds("sync    done  ");

        Assert.Equal(Contents("data"), Contents("remote/app"));
        Assert.Equal("", Sh("find remote/app -perm /077"));
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal("", Sh("find out -perm /077"));
    }

    [Theory]
    [InlineData(null, "750:33 600:34 755:0 700:33 600:33")]
    [InlineData("D0775,F0664", "775:33 664:34 664:0 775:33 664:33")]
    public void A_restored_file_takes_the_permissions_of_the_one_it_replaces_and_any_other_is_private(string chmod, string expected)
    {
        Sh("touch data/tool; chmod 755 data/tool; chmod 750 data; chmod 600 data/a.txt; chown 33 data; chown 34 data/a.txt");
        Job("app", new { sync = Sync(new { local_chmod = chmod }) });
        Run("sync").Succeeds();

        // The symlink leads to a file of the same name, whose mode must not count.
        Sh("mv data/sub elsewhere; chmod 666 elsewhere/b.txt; ln -s ../elsewhere data/sub; echo changed > data/a.txt");
        Run("restore -n app --yes").Succeeds();

        Assert.Equal(expected, Sh("cd data; echo $(stat -c %a:%u . a.txt tool sub sub/b.txt)"));
        Assert.Equal("one\n", Read("data/a.txt"));
    }

    [Fact]
    public void A_pull_is_private_and_deletes_nothing_in_a_mount_inside_its_target()
    {
        Sh("mkdir -p remote/app nas; echo new > remote/app/new; echo film > nas/film");
        MountAgain("nas", "data/sub/media*");
        Job("app", new { sync = Sync(new { to_remote = false }) });

        Run("sync --accept-changes").Succeeds("done  ");

        Assert.Equal("new sub/media*/film", Sh("cd data; find . -type f -printf '%P\\n' | sort | xargs"));
        Assert.Equal("700 600", Sh("echo $(stat -c %a data data/new)"));
    }

    [Fact]
    public void A_sync_deletes_nothing_in_a_file_system_that_is_mounted_inside_the_copy()
    {
        // The server sees only the mounts that are older than it.
        Array.ForEach(["remote/app", "remote/app/gone/media", "remote/app/sub", "data/disk"], folder => MountSmallDisk(folder, "1M"));
        Sh("touch data/disk/sent remote/app/gone/media/film remote/app/gone/old remote/app/sub/film");
        using var server = new SshServer();
        Job("app", new { sync = Sync(new { host = server.Login() }) });

        Run("sync --accept-changes").Succeeds("done  ");

        Assert.Equal("a.txt disk/sent gone/media/film sub/b.txt sub/film", Files("remote/app"));
    }

    [Theory]
    [InlineData("root")]
    [InlineData(SshServer.User)]
    public void Preserve_brings_back_owners_and_modes_whoever_logs_in(string user)
    {
        MakeAwkwardTree("data");
        Sh($"mkdir remote; chown {SshServer.UserId} remote");
        Job("app", new { sync = Sync(new { host = Ssh.Login(user), preserve = true }) });
        var original = WithoutFractions(Tree("data"));

        Run("sync").Succeeds();
        Sh("rm -r data save");
        Run("restore -n app --yes").Succeeds("restore  done  ");

        Assert.Equal(original, WithoutFractions(Tree("data")));
    }

    [Fact]
    public void Anchored_filters_start_with_the_dirname_and_what_they_leave_out_survives_a_restore()
    {
        Sh("cp -r data other; touch data/x.log data/keep.log other/y.bin data/grün.txt data/sub/c.txt");
        Job("app", new
        {
            source_path = new[] { new { path = "./data", name = "one" }, new { path = "./other", name = "two" } },
            sync = Sync(new { filter = "+ keep.log", exclude = "/app/one/sub", include = (string[])["*.txt"], remote_chmod = "D700,F600" }),
        });

        Run("sync").Succeeds();
        Assert.Equal("one/a.txt one/grün.txt one/keep.log two/a.txt two/sub/b.txt", Files("remote/app"));
        Assert.Equal("600", Sh("stat -c %a remote/app/one/a.txt"));

        Sh("rm data/a.txt; touch data/späte.txt");
        Run("restore -n app --yes").Succeeds("does not hold the files' own owners");
        Assert.Equal("a.txt grün.txt keep.log sub/b.txt sub/c.txt x.log", Files("data"));
    }

    [Fact]
    public void One_path_can_be_restored_from_a_mirror()
    {
        Job("app", new { sync = Sync() });
        Run("sync").Succeeds();

        Run("restore -n app --yes --restore-to out --path sub/b.txt").Succeeds();

        Assert.Equal("sub/b.txt", Files("out"));
    }

    [Fact]
    public void A_pull_mirrors_the_remote_unless_that_is_empty()
    {
        Sh("mkdir remote; mv data remote/app; touch remote/app/sub/skipped");
        Job(
            "app",
            new { sync = Sync(new { to_remote = false, exclude = "/app/sub/skipped", local_chown = "1000:1001", local_chmod = "F640" }) });

        Run("sync").Succeeds("fetched from");
        Assert.Equal("a.txt sub/b.txt", Files("data"));
        Assert.Equal("1000:1001 640", Sh("stat -c '%u:%g %a' data/a.txt"));

        Sh("rm -r remote/app/*");
        Run("sync --force").Fails("holds no files");
        Assert.Equal("a.txt sub/b.txt", Files("data"));
    }

    [Fact]
    public void An_emptied_source_is_not_mirrored()
    {
        Job("app", new { sync = Sync() });
        Run("sync").Succeeds();
        Sh("rm -r data/*");

        Run("sync --force").Fails("holds no files");

        Assert.Equal("a.txt sub/b.txt", Files("remote/app"));
    }

    [Fact]
    public void A_store_is_synced_only_when_it_has_a_new_backup()
    {
        Job("app", new { backup = Backup(), sync = Sync() });
        Run("sync").Succeeds("no backup is on record yet");
        Run("run").Succeeds("sync    done");
        Run("sync --ignore-time-check").Succeeds("no new backup since the last sync");

        Run("run --ignore-time-check").Succeeds("1 pruned", "sync    done");

        Assert.Equal(Contents("save/app"), Contents("remote/app"));
    }

    [Fact]
    public void After_a_fresh_start_the_older_backups_age_out_but_files_of_unknown_origin_wait_for_the_user()
    {
        Job("app", new { backup = Backup(amount: 3), sync = Sync() });
        Run("run").Succeeds();
        var older = Assert.Single(Archives("remote/app"));
        Sh("rm -r save; touch remote/app/notes; sleep 1");

        Run("run").Succeeds("holds older backups");
        var preview = Run("sync --force --accept-changes --dry-run").Succeeds("delete notes");
        Assert.DoesNotContain($"delete {older}", preview.Text);
        Run("run --force --accept-changes").Succeeds();
        Assert.Equal((true, false), (Exists($"remote/app/{older}"), Exists("remote/app/notes")));

        Run("run --force --dry-run").Succeeds($"delete {older}", $"delete .vbackup/{older}.json");
        Run("run --force").Succeeds();
        Assert.Equal(Contents("save/app"), Contents("remote/app"));
    }

    [Theory]
    [InlineData("site/app", "", "app")]
    [InlineData("app", "--bare", "data")]
    public void A_copy_that_version_2_put_elsewhere_is_carried_on(string dirname, string flag, string legacyFolder)
    {
        Sh($"mkdir -p remote/{legacyFolder}; cp -p data/a.txt remote/{legacyFolder}");
        Job("app", new { sync = Sync(new { dirname }) });

        Run($"sync {flag}").Succeeds("carrying on with the copy");

        Assert.Equal($"{legacyFolder}/a.txt {legacyFolder}/sub/b.txt", Files("remote"));
    }

    [Fact]
    public void A_dirname_of_several_segments_is_used_whole_for_a_new_copy()
    {
        Job("app", new { sync = Sync(new { dirname = "site/my [app]" }) });

        Run("sync").Succeeds();
        Run("restore -n app --yes --restore-to out").Succeeds();

        Assert.Equal(Contents("data"), Contents("remote/site/my [app]"));
        Assert.Equal(Contents("data"), Contents("out"));
    }

    [Fact]
    public void A_remote_disk_that_is_gone_fails_the_sync()
    {
        Job("app", new { sync = Sync(new { path_prefix = At("remote/disk/backups") }) });
        Run("sync").Succeeds();
        Sh("rm -r remote/disk/backups");

        Run("sync --force").Fails("Is the server's disk mounted?");

        Assert.False(Exists("remote/disk/backups"));
        Run("sync --force --accept-changes").Succeeds();
    }

    [Fact]
    public void What_the_server_says_counts_also_if_it_arrives_after_rsync_has_given_up()
    {
        StandIn("late-rsync", """exec rsync "$@" 2> >(sleep 0.5; cat >&2)""");
        Job("app", new { sync = Sync(new { path_prefix = At("remote/disk/backups"), remote_rsync = At("bin/late-rsync") }) });

        Run("sync").Succeeds();
        Assert.Equal(Contents("data"), Contents("remote/disk/backups/app"));

        Sh("rm -r remote/disk/backups");
        Run("sync --force").Fails("Is the server's disk mounted?");

        Sh("rm -r remote/disk; touch remote/disk");
        Run("sync --force").Fails("Not a directory");
    }

    [Fact]
    public void A_server_that_keeps_the_connection_after_a_failure_does_not_hold_up_the_run()
    {
        StandIn("clinging-rsync", """
            case "$*" in *--sender*) exec rsync "${@:1:$#-1}" "$ROOT/nothing/";; esac
            rsync "$@"; touch "$ROOT/clinging"; while [ -d "$ROOT" ]; do sleep 0.2; done
            """);
        Sh("touch remote");
        Job("app", new { sync = Sync(new { path_prefix = At("remote/backups"), remote_rsync = At("bin/clinging-rsync") }) });

        Run("sync").Fails("Not a directory");

        Eventually.Holds(() => Exists("clinging"), () => "the server did not keep the connection");
        Eventually.Holds(() => Try("""grep -qs "$PWD/tmp/.*ssh_confi[g]" /proc/[0-9]*/cmdline""").ExitCode != 0, () => "ssh still runs");
    }

    [Fact]
    public void The_choice_of_IP_version_reaches_ssh()
    {
        Job("four", new { sync = Sync(new { dirname = "four", additional_args = "--ipv4" }) });
        Job("six", new { sync = Sync(new { dirname = "six", additional_args = "-6" }) });

        Run("sync -n four").Succeeds();
        Run("sync -n six").Fails("Address family");
    }

    // rsync does not set a time that differs only within the second.
    private static string WithoutFractions(string tree) => Regex.Replace(tree, @"(\d{10})\.\d{10}", "$1");
}
