using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

/// <summary>The dump of a command, and through it what all dumps share.</summary>
public sealed class CommandDumpTests(Lab lab) : DockerSandbox(lab)
{
    private const string Cat = "busybox cat";

    [Theory]
    [InlineData("tar-zstd")]
    [InlineData("tar7zip")]
    [InlineData("borg")]
    [InlineData("restic")]
    public void A_dump_is_a_named_source_of_each_backup_module(string type)
    {
        var app = Box("app", "busybox head -c 3000000 /dev/urandom > /state", "-v", $"{At("data")}:/data");
        var state = Sh($"docker exec {app} busybox sha256sum /state");
        DumpJob(
            new { type = "command", name = "state", container = app, command = $"{Cat} /state", restore_command = $"{Cat} > /state" },
            new { containers = "auto" },
            Module(type),
            source: "./data");
        var tree = Tree("data");
        Run("backup --dry-run").Succeeds($"dump {app} (command)");
        Assert.False(Exists("save"));
        Run("backup").Succeeds();
        Sh($"echo newer > data/a.txt; docker exec {app} sh -c 'echo newer > /dev/shm/state; ln -sf /dev/shm/state /state'");

        Run("restore -n db --yes --restore-to out").Succeeds();
        Run("restore -n db --yes").Succeeds();

        Assert.Equal(state[..64], Sh("sha256sum out/state/dump")[..64]);
        Assert.Equal(state, Sh($"docker exec {app} busybox sha256sum /state"));
        Assert.Equal(tree, Tree("data"));
    }

    [Theory]
    [InlineData("echo half; echo broken >&2; exit 5", "exit code 5: broken")]
    [InlineData("{ echo half; exit 5; } | busybox gzip", "exit code 5")]
    [InlineData(":", "wrote nothing")]
    [InlineData("echo half; sleep 998", "did not finish within 1 s")]
    public void A_dump_that_fails_stores_nothing_and_leaves_nothing_running(string command, string message)
    {
        var app = Box("app");
        var timeout = command.Contains("sleep") ? 1 : 100;
        DumpJob(new { type = "command", container = app, command, timeout }, new { after = "touch after" });

        Run("backup").Fails(message);

        Assert.Empty(Archives("save/db"));
        Assert.True(Exists("after"));
        Assert.DoesNotContain("998", Engine.Docker("top", app, "-o", "pid,args").Split('\n').Select(line => line.Split(' ')[^1]));
    }

    [Fact]
    public void The_dump_of_an_emptied_database_does_not_push_out_the_last_good_one()
    {
        DumpJob(new { type = "command", command = "cat rows" }, backup: Backup());
        Sh("seq 20000 > rows");
        Run("backup").Succeeds();
        var good = Archives("save/db")[0];
        Write("rows", "-- no tables");

        Run("backup --force").Succeeds("\"command\" shrank");

        Assert.Contains(good, Archives("save/db"));
    }

    [Fact]
    public void A_container_that_dies_during_the_dump_fails_it()
    {
        var app = Box("app", ":", "-v", $"{At("data")}:/data");
        DumpJob(new { type = "command", container = app, command = "echo half; : > /data/reached; sleep 999" });
        using var run = Start("backup");
        Eventually.Holds(() => Exists("data/reached"), () => run.Errors);

        Engine.Docker("kill", app);

        run.Wait().Fails("the dump \"command\" failed");
        Assert.Empty(Archives("save/db"));
    }

    [Fact]
    public void A_kill_leaves_no_dump_behind_and_a_load_that_it_cuts_off_is_reported()
    {
        DumpJob(new { type = "command", command = "echo secret rows", restore_command = "touch loading; sleep 999" });
        using (var backup = StartAndStallInTar("backup"))
        {
            backup.CutPower();
        }

        Assert.Equal("secret rows\n", Read("save/.module_data/db/made/command/dump"));
        Write("go", "");
        Run("recover").Succeeds();
        Assert.False(Exists("save/.module_data/db/made"));

        Run("backup").Succeeds();
        using var restore = Start("restore -n db --yes");
        Eventually.Holds(() => Exists("loading"), () => restore.Errors);
        restore.CutPower();

        Run("recover").Fails("may hold only part of the dump", "/replaced/command_");
        Run("backup --force").Succeeds("was loaded only in part");
    }

    [Fact]
    public void Without_the_databases_container_the_files_are_restored_and_the_step_fails()
    {
        var app = Box("app");
        DumpJob(new { type = "command", container = app, command = "echo rows", restore_command = ":" }, source: "./data");
        Run("backup").Succeeds();
        Sh($"docker rm -f {app}; rm -r data");

        Run("restore -n db --yes").Fails("cannot be loaded yet", "--path command");

        Assert.Equal("one\n", Read("data/a.txt"));
    }

    [Fact]
    public void A_repository_that_would_leave_the_dump_out_with_save_dir_refuses()
    {
        Write("config.json", new { save_dir = "data/save", tmp_dir = "tmp" });
        DumpJob(new { type = "command", command = "echo rows" }, backup: Backup("borg", new { disable_prune = true }), source: "./data");

        Run("backup").Fails("Move save_dir out of there");
    }

    [Theory]
    [InlineData("tar-zstd")]
    [InlineData("borg")]
    public void What_cannot_be_loaded_is_said_and_backups_restore_after_dumps_are_added_or_removed(string type)
    {
        Job("db", new { backup = Module(type) });
        Run("backup").Succeeds();
        var (older, contents) = ((string)Run("backups --json").Json["backups"][0]["id"], Contents("data"));
        DumpJob(new { type = "command", command = "echo rows" }, backup: Module(type), source: "./data");
        Write("data/a.txt", "newer");
        Run("backup --force").Succeeds();

        Run("restore -n db --yes").Succeeds("done with warnings", "it has no restore_command");
        Run("restore -n db --yes --path command").Fails("it has no restore_command");
        Run($"restore -n db --yes --backup {older}").Succeeds("the dump \"command\" is not in this backup");

        Assert.Equal(contents, Contents("data"));
        Job("db", new { backup = Module(type) });
        Run("restore -n db --yes").Succeeds("is no longer in the job");
        Assert.Equal("newer", Read("data/a.txt"));
    }

    [Fact]
    public void Neither_a_check_of_files_nor_an_exclude_pattern_keeps_a_dump_out()
    {
        var dump = new { type = "command", command = "echo rows" };
        DumpJob(dump, backup: Backup(config: new { exclude = "dump" }), source: "./data");
        Run("backup").Fails("would leave out part of \"command\"");

        DumpJob(dump, backup: Backup(amount: 5, check: new { type = "file-age" }), source: "./data");
        Run("backup").Succeeds();
        Run("backup --ignore-time-check").Succeeds("cannot see into the databases");

        Assert.Equal(2, Archives("save/db").Length);
    }

    private static object Module(string type) =>
        Backup(type, new { encryption_key = "a key", disable_prune = type is "borg" or "restic" ? true : (bool?)null }, amount: 5);
}
