using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Capturing;

public sealed class TwoPassTests(Lab lab) : RepositoryCaptureSandbox(lab)
{
    [Theory]
    [InlineData("restic")]
    [InlineData("borg")]
    public void The_second_pass_reads_all_that_has_changed_and_nothing_else(string type) => CheckSecondPass(type, program: null);

    [Fact]
    [Trait("Needs", "conda-forge")]
    public void So_it_does_with_a_recent_restic() => CheckSecondPass("restic", CondaTools.PathOf("restic"));

    [Theory]
    [InlineData("restic", "tmpfs")]
    [InlineData("restic", "read-only")]
    [InlineData("borg", "tmpfs")]
    public void Where_change_times_cannot_show_every_write_the_second_pass_does_not_rely_on_the_first(string type, string source)
    {
        var app = StartMappingApp(source == "tmpfs" ? "tmpfs" : "ext4");
        MountAgain("data", "view");
        Sh(source == "tmpfs" ? ":" : "mount -o remount,bind,ro view");
        Capturing(app, source: "./view", backup: BackupWith(type));
        ForbidMounting();
        DirtyThePageBeforeTheFirstPass(type);

        Run("backup").Succeeds("backup  done ", "(two passes)");

        Restored();
        Assert.StartsWith("last", Read("out/pages"));
        Assert.Equal(1, SnapshotsInStore(type));
    }

    [Theory]
    [InlineData("restic")]
    [InlineData("borg")]
    public void The_first_pass_of_a_killed_run_never_counts_and_the_next_run_neither_trusts_nor_keeps_it(string type)
    {
        var app = StartMappingApp();
        Capturing(app, "direct", backup: BackupWith(type), mode: "pause");
        Run("backup").Succeeds();
        var good = Points("-n app");
        Capturing(app, backup: BackupWith(type), mode: "pause");
        ForbidMounting();
        DirtyThePageBeforeTheFirstPass(type, after: $"{WriteThroughMmap("2222")}; touch reached; sleep 9999");
        using (var run = Start("backup --force"))
        {
            Eventually.Holds(() => Exists("reached"), () => run.Output + run.Errors);
            run.Kill();
            run.Wait();
        }

        Assert.Equal(2, SnapshotsInStore(type));
        Assert.Equal(good, Points("-n app"));
        if (type == "restic")
        {
            Assert.DoesNotContain("newest", Restic("ls latest"));
        }

        AroundEachPass(type, before: """echo "$*" > arguments""");
        Capturing(app, "direct", backup: BackupWith(type), mode: "pause");
        Run("backup --force").Succeeds("backup  done ");

        Restored();
        Assert.StartsWith("2222", Read("out/pages"));
        Assert.Equal(type == "borg", Read("arguments").Contains("--files-cache=rechunk", StringComparison.Ordinal));
        Assert.Equal((2, 2), (SnapshotsInStore(type), Points("-n app").Length));
    }

    [Fact]
    public void Only_the_second_pass_counts_toward_max_downtime_and_after_a_failure_the_first_is_removed()
    {
        var app = StartIdleApp();
        Job("app", new { backup = BackupWith("restic"), setup = new { containers = app, mode = "pause", max_downtime = "1s" } });
        ForbidMounting();
        AroundEachPass("restic", before: "[ $PASS = first ] && sleep 1.5 && touch slept || sleep 9999");

        Run("backup").Fails("max_downtime");

        Assert.True(Exists("slept"));
        Assert.Equal(("running", 0), (Docker.State(app), SnapshotsInStore("restic")));
    }

    [Fact]
    public void The_data_of_a_first_pass_that_failed_is_freed_by_the_next_backup()
    {
        Sh("head -c 3M /dev/urandom > data/big");
        Capturing(StartIdleApp(), backup: BackupWith("restic"));
        ForbidMounting();
        AroundEachPass("restic", after: "[ ! -e data/big ] || { rm data/big; kill -9 $$; }");
        Run("backup").Fails("restic");

        Run("backup --force").Succeeds("(two passes)");

        Assert.InRange(int.Parse(Sh("du -sk --apparent-size save/app/data | cut -f1")), 0, 2048);
    }

    [Fact]
    public void A_container_that_is_started_during_the_second_pass_makes_both_passes_run_again()
    {
        var app = StartIdleApp();
        Capturing(app, backup: BackupWith("restic"));
        ForbidMounting();
        AroundEachPass("restic", before: $"echo $PASS >> passes; [ $(wc -l < passes) != 2 ] || docker start {app}");

        Run("backup").Succeeds("the capture was repeated");

        Assert.Equal("first\nlast\nfirst\nlast\n", Read("passes"));
        Assert.Equal(("running", 1), (Docker.State(app), SnapshotsInStore("restic")));
    }

    [Fact]
    public void A_sync_takes_two_passes_too_unless_its_repository_may_forbid_deleting()
    {
        var setup = new { containers = StartIdleApp() };
        var config = new { repository = At("copy"), encryption_key = "key", keep = new { daily = 1 } };
        Job("app", new { setup, sync = new { type = "restic", config, interval = new { frame = "DAILY" } } });
        ForbidMounting();
        AroundEachPass("restic", before: "echo $PASS >> passes");
        Run("sync").Succeeds("(two passes)");
        var unpruned = Merge(config, new { disable_prune = true });
        Job("app", new { setup, sync = new { type = "restic", config = unpruned, interval = new { frame = "DAILY" } } });

        Run("sync --force").Succeeds();

        Assert.Equal(("first\nlast\nlast\n", "2"), (Read("passes"), Sh("ls copy/snapshots | wc -l")));
    }

    [Fact]
    public void A_volume_that_only_a_helper_can_read_gets_two_passes_and_its_changed_files_are_marked()
    {
        Docker.WithTools();
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", helper_image = ToolsImage.Name });
        var volume = Docker.Docker(
            "volume", "create", "-o", "type=none", "-o", "o=bind", "-o", $"device={At("data")}", DockerDaemon.Unique("bound"));
        var app = StartMappingApp();
        Capturing(app, source: volume, backup: BackupWith("borg"));

        // Reading the file would leave so late an access time alone.
        Sh("touch -a -d tomorrow data/pages");
        using var writer = new Child(["bash", "-c", "while sleep 0.2; do chmod 644 data/pages; done"], Root);

        var result = Run("backup --debug").Succeeds("(two passes)");

        Assert.DoesNotContain("cannot rely on the first", result.Text);
        Assert.True(File.GetLastAccessTimeUtc(At("data/pages")) <= DateTime.UtcNow);
        Restored();
        Assert.StartsWith("last", Read("out/pages"));
    }

    /// <summary>After this write, further writes to the page move no time. borg never trusts its record of the newest file.</summary>
    private void DirtyThePageBeforeTheFirstPass(string type, string after = ":") => AroundEachPass(
        type, before: $"[ $PASS = last ] || {{ {WriteThroughMmap("1111")}; sleep 0.05; touch data/newest; }}", after);

    private void CheckSecondPass(string type, string program)
    {
        Sh("truncate -s 50000000 data/quiet");
        var app = StartMappingApp();
        Capturing(app, backup: BackupWith(type));
        AroundEachPass(
            type,
            before: $$$"""
                docker inspect -f '{{.State.Status}}' {{{app}}} >> states
                [ $PASS = last ] || { {{{WriteThroughMmap("1111")}}}; sleep 0.05; touch data/newest; }
                """,
            after: $"grep rchar /proc/$$/io > read-$PASS; [ $PASS = last ] || {{ {RewriteInSecret("new")}; rm data/sub/b.txt; }}",
            program);
        LetFilesSettle();

        // As in a container, root lacks the right to mount.
        Try($"setpriv --bounding-set -sys_admin '{Executable}' backup").Succeeds("backup  done ", $"{app} down", "(two passes)");

        Assert.Equal("running\nexited\n", Read("states"));
        Assert.Equal(Tree("data"), Restored());
        Assert.Equal(("last", "new\n"), (Read("out/pages")[..4], Read("out/a.txt")));
        Assert.Equal(1, SnapshotsInStore(type));
        Assert.InRange(50_000_000, BytesRead("last"), BytesRead("first"));

        long BytesRead(string pass) => long.Parse(Read($"read-{pass}").Split(' ')[1]);
    }
}
