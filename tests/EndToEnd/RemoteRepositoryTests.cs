using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

/// <summary>Backups that go straight to a restic repository on a server.</summary>
public sealed class RemoteRepositoryTests(Lab lab) : ModuleSandbox(lab)
{
    private object OverSftp => new { host = Lab.Ssh.Login(), repository = At("remote/{job}") };

    [Fact]
    public void No_data_stays_here_and_a_new_machine_restores_with_only_the_config()
    {
        Sh("head -c 2M /dev/urandom > data/random");
        Define(Merge(OverSftp, new { disable_prune = true }), new { drill = new { frame = "DAILY" } });
        var original = Tree("data");

        Run("validate --connect").Succeeds("0 restore points in restic:sftp://");
        Run("run --dry-run").Succeeds("would run");
        Assert.False(Exists("remote"));
        Run("run").Succeeds("backup  done  ", "drill   done  ");
        Run("validate --connect").Succeeds("1 restore point in restic:sftp://");
        Run("status").Succeeds("done");
        Run("list").Succeeds("in restic:sftp://");
        Run("verify").Succeeds("read back 1 snapshot in restic:sftp://");
        Assert.Equal(".vbackup", Sh("ls -A save/app; find save -size +1M"));

        LoseMachine();
        Sh("rm -r data");
        Run("restore -n app --yes").Succeeds();
        Assert.Equal(original, Tree("data"));
        Run("backup").Succeeds("done  ");
        Assert.Equal(2, Points("").Length);
    }

    [Fact]
    public void A_repository_that_is_gone_or_out_of_reach_fails_even_an_unchanged_job_and_is_not_created_anew()
    {
        Define(OverSftp, new { check = new { type = "changed" } });
        Run("backup").Succeeds("done  ");
        Run("backup --ignore-time-check").Succeeds("skipped");

        Sh("mv remote away");
        Run("backup --ignore-time-check").Fails("restic:sftp://", "is gone or empty");
        Run("backups").Fails("is gone or empty");
        Assert.False(Exists("remote"));

        Run("backup --force --accept-changes").Succeeds();
        LoseMachine();
        Define(new { host = Lab.Ssh.Login(port: Lab.FreePort()), repository = At("remote/app") });
        Run("backups").Fails("refused");
    }

    [Fact]
    public void A_repository_that_vanishes_after_the_guards_have_seen_it_is_not_created_anew()
    {
        Define(OverSftp);
        Run("backup").Succeeds();
        StandIn("restic", """ "$REAL" "$@"; status=$?; rm -rf "$ROOT/remote/app/config"; exit $status """);

        Run("backup --force").Fails("has vanished");

        Assert.False(Exists("remote/app/config"));
    }

    [Fact]
    public void On_a_new_machine_an_empty_start_prunes_nothing_and_the_repository_alone_tells_that_it_is_suspect()
    {
        MakeManyFiles();
        Define(Merge(OverSftp, new { keep = new { secondly = 1 } }));
        Run("backup").Succeeds();
        var original = Tree("data");
        LoseMachine();
        Sh("rm -r data/*; echo fresh > data/a.txt; sleep 1");

        Run("backup").Succeeds("done with warnings", "shrank from 122 files", "nothing is pruned");
        LoseMachine();
        Run("restore -n app --yes").Succeeds("under suspicion");
        Assert.Equal(original, Tree("data"));

        Run("backup").Succeeds("done with warnings", "while a guard suspected the data");
        Assert.Equal(3, Points("").Length);
        Run("backup --force --accept-changes").Succeeds("done  ", "3 pruned");
    }

    [Fact]
    public void Another_machines_repository_is_found_by_its_host_name()
    {
        Define(new { host = Lab.Ssh.Login(), repository = At("remote/%h") });
        Try($"unshare --uts sh -c 'hostname elsewhere; {Executable} backup'").Succeeds();
        LoseMachine();

        Run("restore -n app --yes --source-host elsewhere --restore-to out").Succeeds();

        Assert.Equal(Tree("data"), Tree("out"));
    }

    [Fact]
    public void A_repository_behind_rclone_takes_its_config_from_the_environment_and_a_refused_login_is_not_an_empty_repository()
    {
        using var server = new RcloneServer(Root);
        Write("rclone.conf", RcloneServer.Config(server.Port));
        var environment = new[] { new { name = "RCLONE_CONFIG", value = At("rclone.conf") } };
        Define(new { repository = "rclone:cloud:remote/{job}", environment });
        Run("backup").Succeeds("done  ");
        LoseMachine();

        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));

        var login = $"user={RcloneServer.User},pass={RcloneServer.ObscuredPassword}";
        StandIn("rclone", """echo "$@" >> "$ROOT/arguments"; exec "$REAL" "$@" """);
        Define(new { repository = $"rclone:cloud,{login}:remote/app", environment });
        Assert.DoesNotContain(RcloneServer.ObscuredPassword, Run("verify -v").Succeeds().Text + Read("arguments"));

        // At the top of a remote, rclone starts without logging in, and then tells restic that it finds no file.
        Define(new { repository = "rclone:cloud:", environment });
        Sh("sed -i 's/^user = .*/user = stranger/' rclone.conf");
        Run("backups").Fails("401 Unauthorized");
    }

    [Fact]
    public void A_sync_of_such_a_job_and_a_repository_on_this_machine_are_mistakes_in_the_config()
    {
        Define(OverSftp, new { sync = new { type = "local", config = new { path = "copy" } } });
        Run("validate").Fails("go straight to restic:sftp://", "Remove the sync");

        Define(new { repository = At("elsewhere") });
        Run("validate").Fails("must be remote", "backup_path");

        Define(new { host = Lab.Ssh.Login() });
        Run("validate").Fails("needs \"repository\"");
    }

    private void LoseMachine() => Sh("rm -rf save home/.local");

    private void Define(object place, object keys = null)
    {
        var storage = Merge(new { type = "restic", config = Merge(new { encryption_key = Key }, place) }, keys);
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", storages = new { @default = storage } });
        Job("app", new { });
    }
}
