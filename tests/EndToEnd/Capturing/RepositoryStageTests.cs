using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Capturing;

public sealed class RepositoryStageTests(Lab lab) : RepositoryCaptureSandbox(lab)
{
    [Theory]
    [InlineData("restic")]
    [InlineData("borg")]
    public void By_default_the_tool_reads_a_stage_while_the_container_runs_and_stores_the_same_as_without(string type)
    {
        MakeAwkwardTree("data");
        Sh("mkdir data/cache; echo x > data/cache/big");
        var app = StartIdleApp();
        var backup = BackupWith(type, new { exclude = "/cache" });
        Capturing(app, "direct", backup: backup);
        Run("backup").Succeeds();
        var unstaged = Restored();
        Capturing(app, backup: backup);
        AroundEachPass(type, before: $"docker inspect -f '{{{{.State.Status}}}}' {app} >> states");

        Run("backup --force").Succeeds("backup  done ", $"{app} down", "(staged)");

        Assert.Equal("running\n", Read("states"));
        Assert.Equal(unstaged, Restored());
        Assert.False(Exists("out/cache"));
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void Stock_restic_finds_a_staged_sync_under_the_real_paths_and_in_the_same_history()
    {
        var app = StartIdleApp();
        var config = new { repository = At("copy"), encryption_key = "key", keep = new { within = "9d" } };
        var sync = new { type = "restic", config, interval = new { frame = "DAILY" } };
        Job("app", new { sync, setup = new { containers = app, capture = "direct" } });
        Run("sync").Succeeds();
        Job("app", new { sync, setup = new { containers = app, capture = "staged" } });

        Run("sync --force").Succeeds("(staged)");

        var snapshots = System.Text.Json.Nodes.JsonNode.Parse(Restic("snapshots --json", "copy"));
        Assert.Equal((string)snapshots[0]["id"], (string)snapshots[1]["parent"]);
        Restic("restore latest --target out", "copy");
        Assert.Equal(Tree("data"), Tree($"out{At("data")}"));
        AssertNoCopyIsLeft();
    }

    [Theory]
    [InlineData("restic", "staged")]
    [InlineData("restic", "direct")]
    [InlineData("borg", "staged")]
    [InlineData("borg", "direct")]
    public void A_write_through_mmap_or_behind_the_old_time_is_caught_by_the_next_backup(string type, string capture)
    {
        Capturing(StartMappingApp(), capture, backup: BackupWith(type), mode: "pause");

        // borg never trusts its record of the newest file.
        Sh($"{WriteThroughMmap("1111")}; sleep 0.05; touch data/newest");
        Run("backup").Succeeds();
        Sh($"{WriteThroughMmap("2222")}; {RewriteInSecret("new")}");

        Run("backup --force").Succeeds();

        Restored();
        Assert.Equal(("2222", "new\n"), (Read("out/pages")[..4], Read("out/a.txt")));
    }

    [Fact]
    public void A_Compose_project_is_staged_although_its_folder_holds_more_than_is_taken()
    {
        Write("project/compose.yaml", "services:\n  app:\n    image: none\n    volumes: [./files:/files, ./media:/media:ro]\n");
        Sh("mkdir project/files project/media; echo kept > project/files/f; echo x > project/media/m");
        var setup = new { containers = StartIdleApp(folder: "project/files") };
        Write("volumes/app.json", new { name = "app", compose_project = "./project", backup = BackupWith("restic"), setup });
        Sh("truncate -s 2G project/unrelated");

        Run("backup").Succeeds("(staged)");

        Assert.Equal("kept", Restic($"dump latest {At("project/files/f")}"));
    }

    [Fact]
    public void A_dry_run_says_why_it_takes_two_passes_rather_than_a_stage()
    {
        const string TwoPasses = "read all once while the containers run";
        var app = StartIdleApp(folder: "data/sub");
        Capturing(app, backup: BackupWith("borg"));
        Assert.DoesNotContain(TwoPasses, Run("backup --dry-run").Succeeds("capture staged: ").Text);

        Sh("truncate -s 6G data/large");
        Run("backup --dry-run").Succeeds("capture direct: ", "the sources have over 5", TwoPasses);

        Sh("rm data/large; chattr +d data/a.txt");
        Run("backup --dry-run").Succeeds("would lose the flags that chattr has set on ./a.txt", TwoPasses);

        Sh("chattr -d data/a.txt");
        Job("app", new { backup_path = "data/store", backup = BackupWith("borg"), setup = new { containers = app } });
        Run("backup --dry-run").Succeeds($"would hide {At("data/store")}", TwoPasses);

        object[] nested = [new { path = "./data", name = "outer" }, new { path = "./data/sub", name = "inner" }];
        Job("app", new { source_path = nested, backup = BackupWith("borg"), setup = new { containers = app } });
        Run("backup --dry-run").Succeeds($"would hide {At("data/sub")}", TwoPasses);

        Capturing(app, backup: BackupWith("restic", new { additional_options = "--skip-if-unchanged" }));
        Run("backup --dry-run").Succeeds("--skip-if-unchanged would not work on a stage", TwoPasses);

        Capturing(app, backup: BackupWith("borg"));
        MountDisk("data/inner", "tmpfs");
        Run("backup --dry-run").Succeeds("is another file system", TwoPasses);
    }

    [Theory]
    [InlineData("data/sub/b.txt")]
    [InlineData("data/sub")]
    public void A_source_that_its_container_replaces_at_the_start_is_still_taken_as_it_stood_at_the_stop(string source)
    {
        const string Replace = "mv data/sub old; mkdir data/sub; echo later > data/sub/b.txt";
        var app = StartIdleApp(onStop: "echo end > data/sub/b.txt");
        Capturing(app, source: $"./{source}", backup: BackupWith("restic"));

        // The script stands for the container, once that has been stopped and runs again.
        AroundEachPass("restic", before: $$$"""
            [ $PASS = first ] || [ $(docker inspect -f '{{.State.Running}}' {{{app}}}) = false ] ||
                nsenter --mount=/proc/{{{Environment.ProcessId}}}/ns/mnt sh -c "cd $ROOT; {{{Replace}}}"
            """);

        Run("backup").Succeeds();

        Assert.Equal("end", Restic($"dump latest {At("data/sub/b.txt")}"));
    }

    [Fact]
    public void A_file_that_is_removed_once_it_is_staged_does_not_come_back_as_a_folder()
    {
        Capturing("none", "staged", "./data/a.txt", BackupWith("restic"));
        StandIn("unshare", """case "$*" in *a.txt*) rm -f "$ROOT/data/a.txt" ;; esac; exec "$REAL" "$@" """);

        Run("backup").Fails("a.txt");

        Assert.False(Directory.Exists(At("data/a.txt")));
    }

    [Fact]
    public void An_excluded_file_that_an_option_of_borg_takes_back_is_in_the_backup()
    {
        var config = new { exclude = "*.txt", additional_options = "--pattern=+pf:volume/a.txt" };
        Sh("echo x > data/other");
        Capturing(StartIdleApp(), backup: BackupWith("borg", config));

        Run("backup").Succeeds();

        Restored();
        Assert.Equal((true, false), (Exists("out/a.txt"), Exists("out/sub/b.txt")));
    }

    [Fact]
    public void A_stage_that_fills_its_disk_gives_way_to_two_passes()
    {
        MountDisk("disk", "ext4", "40M");
        Sh("mkdir disk/app; echo x > disk/app/f");
        var app = StartIdleApp("[ -e disk/app/large ] || head -c 20000000 /dev/zero > disk/app/large", "disk/app");
        Capturing(app, source: "./disk/app", backup: BackupWith("restic"));

        Run("backup").Succeeds("the stage failed", "No space left", "(two passes)");

        Assert.Equal(Tree("disk/app"), Restored());
        AssertNoCopyIsLeft();
    }
}
