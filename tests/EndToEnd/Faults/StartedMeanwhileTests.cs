using VBackup.Tests.EndToEnd.Capturing;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>Something else, such as a supervisor, starts a container while its data has to stay still.</summary>
public sealed class StartedMeanwhileTests(Lab lab) : CaptureSandbox(lab)
{
    private const string Repeated = "so the capture was repeated";

    [Theory]
    [InlineData("stop", "docker start $APP")]
    [InlineData("stop", "docker start $APP; docker kill $APP")]
    [InlineData("pause", "docker unpause $APP; docker pause $APP")]
    public void The_capture_is_repeated_and_only_the_second_one_is_kept(string mode, string intrusion)
    {
        var app = StartBox();
        Capturing(app, "direct", backup: Backup(amount: 5), mode: mode);
        AfterFirstReading("tar", "*", intrusion);

        Run("backup").Succeeds($"something else started {app}", Repeated);

        Assert.Single(Archives("save/app"));
        Assert.Equal(("later", "running"), (Sh("tar -xOf save/app/*.tar.zst ./a.txt"), Docker.State(app)));
    }

    [Fact]
    public void A_writer_that_was_not_running_at_first_counts_too_and_a_repository_keeps_no_torn_snapshot()
    {
        var app = StartBox();
        Docker.Docker("kill", app);
        var config = new { repository = At("remote"), encryption_key = "key", disable_prune = true };
        var sync = new { type = "restic", config, interval = new { frame = "DAILY" } };
        Job("app", new { sync, setup = new { containers = "auto" } });
        AfterFirstReading("restic", "*backup*", "docker start $APP");

        Run("sync").Succeeds(Repeated, $"{app} down");

        Assert.Single(Run("backups --json --from sync").Json["backups"].AsArray());
    }

    [Theory]
    [InlineData("restic", "sync", "")]
    [InlineData("restic", "sync", "exec sleep 60")]
    [InlineData("borg", "backup", "")]
    [InlineData("borg", "backup", "exec sleep 60")]
    public void A_torn_snapshot_is_removed_so_that_a_new_machine_restores_the_good_one(string tool, string step, string lingering)
    {
        var app = StartBox();
        var setup = new { containers = app, capture = "direct" };
        var remote = new { repository = At("remote"), encryption_key = "key", disable_prune = true };
        var backup = new { type = tool, config = new { encryption_key = "key", disable_prune = true }, timeframes = Frame("DAILY") };
        Job("app", step == "sync"
            ? new { sync = new { type = tool, config = remote, interval = new { frame = "DAILY" } }, setup }
            : new { backup, backup_path = At("store"), setup });
        Run(step).Succeeds();

        // A tool that lingers is stopped by the watch, after it has stored its snapshot.
        StandIn(tool, $$"""
            [[ " $* " = *" {{(tool == "borg" ? "create" : "backup")}} "* ]] || exec "$REAL" "$@"
            docker start $APP > /dev/null; echo torn > "$ROOT/data/a.txt"
            "$REAL" "$@" || exit
            {{lingering}}
            """);
        Run($"{step} --force").Fails("twice in a row");

        Sh("rm -r save");
        Run("restore -n app --yes --restore-to out").Succeeds();
        Assert.Equal("one\n", Read("out/a.txt"));
    }

    [Fact]
    public void A_stage_is_made_again_and_a_supervisor_that_insists_fails_the_step()
    {
        // The second container ends only once the first, which was stopped before it, has been started again.
        var app = StartBox();
        var onStop = "trap ': > /n/stopping; until [ -e /n/go ]; do sleep 0.02; done; busybox rm /n/go; exit' TERM; : > /n/up";
        var slow = Docker.Start("slow", onStop, "-v", $"{At("notes")}:/n");
        Eventually.Holds(() => Exists("notes/up"), () => "the container has not started");
        Job("app", new { backup = Backup(), setup = new { containers = new[] { app, slow }, capture = "staged" } });
        using var run = Start("backup");

        foreach (var attempt in (int[])[1, 2])
        {
            Eventually.Holds(() => Exists("notes/stopping"), () => $"attempt {attempt}: {run.Output}{run.Errors}");
            Sh($"rm notes/stopping; docker start {app}; touch notes/go");
        }

        run.Wait().Fails($"something else started {app}", "twice in a row");
        Assert.Empty(Archives("save/app"));
        Assert.Equal(("running", "running"), (Docker.State(app), Docker.State(slow)));
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void A_restore_during_which_the_app_is_started_fails()
    {
        var app = StartBox();
        var dump = new { type = "command", command = "echo rows", restore_command = "docker start $APP" };
        Job("app", new { dumps = dump, backup = Backup(), setup = new { containers = app, capture = "direct" } });
        Run("backup").Succeeds();

        Run("restore -n app --yes").Fails($"something else started {app} while the data was being replaced");

        Assert.Equal("running", Docker.State(app));
    }

    [Fact]
    public void An_export_fails_if_a_container_that_binds_the_volumes_folder_is_unpaused()
    {
        var app = StartBox();
        var volume = DockerDaemon.Unique("bound");
        Sh($"docker volume create -o type=none -o o=bind -o device={At("data")} {volume}");
        Docker.WithTools();

        // The export stalls on the pipe, which is read only after the container has run for a moment.
        Sh("head -c 20M /dev/urandom > data/big");
        var reader = "head -c 1; docker unpause $APP; docker pause $APP; cat";
        var export = Try($"'{Executable}' volume export {volume} --pause --helper-image {ToolsImage.Name} | ({reader}) > /dev/null");

        export.Fails($"something else started {app}");
        Assert.Equal("running", Docker.State(app));
    }

    private string StartBox() => Variables["APP"] = Docker.Start("app", ":", "-v", $"{At("data")}:/d");

    /// <summary>The first time that a tool has read the data, the intrusion happens and the data changes.</summary>
    private void AfterFirstReading(string tool, string arguments, string intrusion) => StandIn(tool, $$"""
        [[ $* = {{arguments}} && ! -e $ROOT/intruded ]] || exec "$REAL" "$@"
        "$REAL" "$@" || exit
        touch "$ROOT/intruded"; echo later > "$ROOT/data/a.txt"
        { {{intrusion}}; } > /dev/null
        """);
}
