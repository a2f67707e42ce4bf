using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Contracts;

public sealed class RsyncContract(Lab lab) : SyncContract(lab)
{
    public override string Type => "rsync-ssh";

    protected override object Config => new { host = Host, path_prefix = At("remote"), dirname = "app", preserve = true };

    protected override string StockCommand => "rsync -a ../remote/app/ .; echo app";

    protected override string Limit => "--bwlimit=2048";

    protected override string DamageIsCalled => "differs from the local file";

    // With "preserve", the files keep their own modes. RsyncTests checks the default.
    protected override bool IsCopyPrivate => false;

    [Fact]
    public void A_bind_volume_goes_through_a_helper() => SyncsABindVolumeThroughAHelper(lacking: "rsync ssh");
}

public sealed class BorgSshContract(Lab lab) : SyncContract(lab)
{
    public override string Type => "borg-ssh";

    protected override object Config =>
        new { host = Host, directory = At("remote/app"), encryption_key = Key, keep = new { secondly = 1 } };

    protected override string StockCommand =>
        """export BORG_PASSPHRASE="$KEY"; borg extract "../remote/app::$(borg list --short ../remote/app)"; echo volume/app""";

    protected override string Limit => "--upload-ratelimit=2048";

    [Fact]
    public void A_bind_volume_goes_through_a_helper() => SyncsABindVolumeThroughAHelper();
}

public sealed class ResticSyncContract(Lab lab) : SyncContract(lab)
{
    public override string Type => "restic";

    protected override object Config =>
        new { host = Host, repository = At("remote/app"), encryption_key = Key, keep = new { secondly = 1 } };

    protected override string StockCommand =>
        $"""RESTIC_PASSWORD="$KEY" restic -q -r ../remote/app restore latest -t . > /dev/null; echo {At("data")}""";

    protected override string Limit => "--limit-upload=2048";

    [Fact]
    public void A_namesake_on_another_machine_is_neither_pruned_nor_taken_for_the_latest()
    {
        Define();
        Run("sync").Succeeds();
        Sh("mkdir theirs; echo theirs > theirs/file; touch -d 2020-01-01 theirs/file; mv save mine; mv data my-data; mv theirs data");
        Try($"unshare --uts sh -c 'hostname elsewhere; {Executable} sync'").Succeeds("never pruned");
        Sh("rm -r save data; mv mine save; mv my-data data");

        Run("restore -n app --yes --restore-to out").Succeeds("@elsewhere is newer");
        Run("sync --force").Succeeds("1 pruned");

        Assert.Equal(Contents("data"), Contents("out"));
        Assert.EndsWith("@elsewhere", Points("--from sync")[1]);
    }

    [Fact]
    public void A_bind_volume_goes_through_a_helper() => SyncsABindVolumeThroughAHelper();
}

/// <summary>Duplicati cannot be installed from a package, so this runs against a stand-in.</summary>
public sealed class DuplicatiContract(Lab lab) : SyncContract(lab)
{
    public override string Type => "duplicati";

    protected override object Config => new
    {
        auth = new { hostname = "127.0.0.1", port = "22", user = "saver", password = "login secret", fingerprint = "ssh-rsa 2048 00:11" },
        directory_prefix = At("remote"),
        directory = "app",
        encryption_key = Key,
        executable = Path.Join(Repository.Root, "tests/EndToEnd/Support/duplicati-cli.py"),
    };

    protected override string StockCommand => $"tar -xf ../remote/app/*.tar; echo {At("data")}";

    protected override string Limit => "--throttle-upload=2048kb";

    protected override string DamageIsCalled => "hash mismatch";

    /// <summary>Duplicati cannot mark a version, so the suspicion shows only once the version is fetched.</summary>
    protected override void AssertRestoresFromBeforeTheEmptyStart()
    {
        Run("restore -n app --yes --from sync").Fails("under suspicion", "Choose an earlier copy");
        Run($"restore -n app --yes --from sync --backup {Points("--from sync")[1]}").Succeeds();
    }

    // The server chooses the modes of Duplicati's encrypted files.
    protected override bool IsCopyPrivate => false;

    [Fact]
    public void Extra_runs_push_out_no_version_of_an_earlier_day()
    {
        Define(keys: new { keep_versions = 2 });
        Run("sync").Succeeds();
        Sh("cd remote/app; old=$(ls *.tar); mv $old 1500000000.tar; mv $old.seal 1500000000.tar.seal");

        Sh($"for run in 1 2; do '{Executable}' sync --force; done");

        Assert.True(Exists("remote/app/1500000000.tar"));
    }

    [Theory]
    [InlineData(1, 0, "done  ")]
    [InlineData(2, 0, "done with warnings")]
    [InlineData(3, 3, "exit code 3")]
    [InlineData(50, 3, "exit code 50")]
    public void Its_exit_codes_mean_what_they_mean_to_Duplicati(int own, int exitCode, string saying)
    {
        Define();
        Variables["DUPLICATI_EXIT"] = $"{own}";

        Run("sync").Exits(exitCode, saying);
    }

    [Fact]
    public void A_restore_that_exits_with_0_although_files_failed_is_a_failure()
    {
        Define();
        Run("sync").Succeeds();
        DamageRemote();

        Run("restore -n app --yes").Fails("Failed to patch");
    }

    [Fact]
    public void The_keys_of_version_2_become_its_options()
    {
        Variables["DUPLICATI_LOG"] = At("calls");
        Define(keys: new { directory = "a+b c", smart_retention = true, block_size = "1mb", file_size = "20mb" });
        Run("sync --accept-changes").Succeeds();
        Run("sync --force").Succeeds();

        Assert.True(Exists("remote/a+b c"));
        Assert.Matches("--blocksize=1mb --dblock-size=20mb --auth-username=saver", Read("calls"));
        Assert.Matches("(?m)^delete .* --retention-policy=1W:1D,4W:1W,12M:1M", Read("calls"));
        Define(keys: new { retention_policy = "2Y:1M" });
        Run("sync --dry-run --accept-changes").Succeeds("--retention-policy=2Y:1M");
        Define(keys: new { directory_prefix = "backups" });
        Run("sync --dry-run").Succeeds("ssh://127.0.0.1:22/~/backups/app");
    }
}

public sealed class LocalContract(Lab lab) : MirrorContract(lab)
{
    public override string Type => "local";

    protected override object Config => new { path = "remote/app" };

    protected override string StockCommand => "cp -r ../remote/app/app .; echo app";

    [Fact]
    public void Hard_links_in_a_volume_behind_a_helper_come_back()
    {
        Sh("ln data/a.txt data/sub/link");
        Job("app", new { source_path = BindVolume(), sync = new { type = Type, config = Config, interval = new { frame = "DAILY" } } });
        Run("sync").Succeeds();
        Sh("rm data/sub/link");

        Run("restore -n app --yes").Succeeds();

        Assert.Equal(Sh("stat -c %i data/a.txt"), Sh("stat -c %i data/sub/link"));
    }

    [Fact]
    public void Nothing_is_deleted_in_a_mount_inside_the_copy()
    {
        Define();
        Run("sync").Succeeds();
        Sh("mv remote/app/sub nas; rm -r data/sub");
        MountAgain("nas", "remote/app/sub");

        Run("sync --force").Fails("sub/b.txt was not deleted");

        Assert.Equal("two\n", Read("remote/app/sub/b.txt"));
    }
}

public sealed class SftpContract(Lab lab) : MirrorContract(lab)
{
    public override string Type => "sftp";

    protected override object Config => new { host = Host, remote_path = At("remote/app") };

    protected override string StockCommand => "cp -r ../remote/app/app .; echo app";

    [Fact]
    public void Nothing_is_deleted_in_a_file_system_that_is_mounted_inside_the_copy()
    {
        Define();
        Run("sync").Succeeds();
        MountSmallDisk("remote/app/sub", "1M");
        Sh("mv data/sub/b.txt remote/app/sub/");

        // A server sees only the mounts that are older than it.
        using var server = new SshServer();
        Define(keys: new { host = server.Login() });
        Run("sync --force --accept-changes").Fails("sub/b.txt was not deleted");

        Assert.Equal("two\n", Read("remote/app/sub/b.txt"));
    }
}

public sealed class SshGpgContract(Lab lab) : MirrorContract(lab)
{
    public override string Type => "ssh-gpg";

    protected override object Config => new { host = Host, remote_path = At("remote/app"), encryption_key = Key };

    protected override string Ending => ".gpg";

    protected override string StockCommand => """
        cp -r ../remote/app/app .; find app -name '*.gpg' -exec gpg -q --batch --no-autostart --passphrase "$KEY" --decrypt-files {} \; -delete; echo app
        """;

    [Fact]
    public void A_sync_closes_the_jobs_existing_files_to_others_and_leaves_foreign_ones_alone()
    {
        Define();
        Run("sync").Succeeds();
        Sh("touch remote/app/foreign; chmod -R go+rX remote/app");

        Run("sync --force").Succeeds("done  ", " 0 B sent");

        Assert.Equal("remote/app\nremote/app/foreign", Sh("find remote/app -perm /077"));

        Sh("rm remote/app/foreign");
        Run("sync --force").Succeeds();
        Assert.Equal("", Sh("find remote/app -perm /077"));
    }
}
