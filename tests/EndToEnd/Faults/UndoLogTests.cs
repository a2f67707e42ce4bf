using VBackup.Tests.EndToEnd.Docker;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>What a recovery depends on fails, or the world has changed by the time that it runs.</summary>
public sealed class UndoLogTests(Lab lab) : DockerSandbox(lab)
{
    private const string State = "save/.module_data";

    [Fact]
    public void A_step_whose_guardian_cannot_start_fails_before_it_touches_anything()
    {
        Job("app", new { backup = Backup(), setup = new { before = "touch began" } });
        StandIn("setsid", """[[ $* != *guardian ]] || exit 1; exec "$REAL" "$@" """);

        Run("backup").Fails("the guardian, which cleans up if vbackup is killed, cannot be started");

        Assert.False(Exists("began"));
    }

    [Fact]
    public void A_guardian_that_was_killed_is_replaced_for_the_next_step()
    {
        const string guardians = "pgrep -P $PPID -f ' guardian$'";
        Job("a", new { backup = Backup(), setup = new { before = $"kill -KILL $({guardians}); while {guardians}; do sleep 0.02; done" } });
        Job("b", new { backup = Backup(), setup = new { before = $"{guardians} > found" } });

        Run("backup").Succeeds();

        Assert.NotEqual("", Read("found"));
    }

    [Theory]
    [InlineData("app/undo.step.backup.json", "could not write the undo log", true)]
    [InlineData("app/undo.hooks.backup.json", "hooks.backup.json", false)]
    public void An_entry_that_cannot_be_written_fails_the_step(string entry, string message, bool hooksRun)
    {
        Job("app", new { backup = Backup(), setup = new { before = "touch began", after = "true" } });
        Sh($"mkdir -p {State}/{entry}.tmp/in-the-way");

        Run("backup").Fails(message);

        Assert.Equal(hooksRun, Exists("began"));
    }

    [Fact]
    public void Containers_are_owed_until_their_own_engine_starts_them()
    {
        using var other = new DockerDaemon();
        var (app, stranger) = (Box("app"), other.Start("stranger"));
        PointSocketAt(Engine);
        Variables["DOCKER_HOST"] = $"unix://{At("engine.sock")}";
        CutPowerWhileStopped(app);

        // Another engine answers at the address.
        PointSocketAt(other);
        Run("recover").Fails("is not the one on which it was stopped");

        // The address is dead, and the job now runs on another engine.
        Sh("rm engine.sock; touch go");
        Variables["DOCKER_HOST"] = other.Address;
        Job("app", new { backup = Backup(), setup = new { containers = stranger, capture = "direct" } });
        Assert.DoesNotContain("was removed", Run("backup").Fails($"could not start {app} again", $"{stranger} down").Text);
        Assert.Equal("exited", Engine.State(app));

        // Its own engine is back, under a new address.
        Variables["DOCKER_HOST"] = Engine.Address;
        Run("recover").Succeeds($"{app} running again");
        Assert.Empty(Directory.GetFiles(At($"{State}/app"), "undo.*"));
    }

    [Fact]
    public void Containers_whose_entry_is_corrupt_are_started()
    {
        var app = Box("app");
        CutPowerWhileStopped(app);
        Write(Directory.GetFiles(At($"{State}/app"), "undo.containers.*.json").Single(), "\0\0\0");

        Run("recover").Succeeds(".json is damaged", "Its spare copy was used", $"{app} running again");

        Assert.Equal("running", Engine.State(app));
    }

    [Fact]
    public void A_container_that_could_not_be_started_is_started_by_the_step_that_mends_the_cause()
    {
        Sh("mkdir needed");
        var app = Box("app", options: ["--mount", $"type=bind,source={At("needed")},target=/needed"]);
        CutPowerWhileStopped(app);
        Sh("rmdir needed; touch go");
        Job("app", new { backup = Backup(), setup = new { containers = app, capture = "direct", before = "mkdir needed" } });

        Run("backup").Fails($"could not start {app} again", "backup  done");

        Assert.Equal("running", Engine.State(app));
        Run("recover").Succeeds("nothing to recover");
    }

    [Fact]
    public void A_restore_by_root_does_not_keep_the_jobs_own_user_from_writing_the_undo_log()
    {
        Job("app", new { backup = Backup(), setup = new { after = "true" } });
        var asUser = $"setpriv --reuid 1234 --regid 1234 --clear-groups {CopyOfProgram()} backup --force";
        Run("backup").Succeeds();
        Sh($"rm -rf {State}/app/undo*; chown -R 1234:1234 .");

        Run("restore -n app --yes --restore-to out").Succeeds();

        Try(asUser).Succeeds("backup  done");
    }

    [Fact]
    public void What_a_killed_release_3_0_0_left_is_undone_although_its_stage_has_filled_the_disk()
    {
        var app = Box("app");
        Engine.Docker("stop", app);
        MountSmallDisk("save", "2M");
        Write($"{State}/app/.vbackup-capture-1/tree/file", "staged");
        Write($"{State}/app/capture.json", $$"""
            {"format": 1, "folders": ["{{At($"{State}/app/.vbackup-capture-1")}}"], "zfs_snapshots": []}
            """);
        Write($"{State}/.step.json", """
            {"format": 1, "job": "app", "step": "Backup", "name": null, "started": "2026-03-02T03:00:00+00:00", "tool_mark": "gone"}
            """);
        Write($"{State}/app/containers.json", $$"""
            {"format": 1, "engine": "{{Engine.Address}}",
             "held": [{"id": "{{app}}", "name": "{{app}}", "started_at": "2026-03-02T03:00:00Z", "stopped_by": "2026-03-02T03:00:15Z"}]}
            """);
        Sh($"cat /dev/zero > {State}/app/.vbackup-capture-1/tree/file || true");

        Run("recover").Succeeds($"{app} running again", "removed a stage or snapshot", "was killed before it ended");

        Assert.Equal("running", Engine.State(app));
        Run("recover").Succeeds("nothing to recover");
    }

    [Fact]
    public void Data_that_one_jobs_restore_left_half_swapped_is_refused_to_all_others()
    {
        var volume = Volume("data");
        var folder = Engine.MountPoint(volume);
        Sh($"mkdir {folder}/sub; echo mixed > {folder}/sub/f");
        var toVolume = new { type = "local", config = new { path = $"{folder}/copy" }, interval = new { frame = "DAILY" } };
        Job("inner", new { source_path = $"{folder}/sub", backup = Backup() });
        Job("volume", new { source_path = volume, backup = Backup() });
        Job("writer", new { sync = toVolume });
        Write("volumes/dump.json", new { name = "dump", dumps = new { type = "sqlite", path = $"{folder}/db" }, backup = Backup() });
        Job("unrelated", new { backup = Backup() });
        Run("backup -n inner").Succeeds();

        // The roll-back fails, because the work folder is gone.
        var work = $"{folder}.vbackup-restore-gone";
        Write($"{State}/first/undo.swap.json", $$"""
            {"format": 1, "work_folders": ["{{work}}"], "moves": [], "entered": [{"live": "{{folder}}", "old": "{{work}}/old"}]}
            """);
        const string refusal = "is half swapped by a restore of first";
        var steps = Run("run --force --json").Fails(refusal).Json["steps"].AsArray();

        var refused = steps.Where(step => ((string)step["message"]).Contains(refusal)).Select(step => (string)step["job"]);
        Assert.Equal(["dump", "inner", "volume", "writer"], refused.Order());
        Assert.Single(Archives("save/unrelated"));
        Run("restore -n inner --yes").Fails(refusal);
        Variables.Remove("VBACKUP_CONFIG");
        Run($"volume export {volume} --output out.tar").Fails(refusal);
    }

    private void PointSocketAt(DockerDaemon engine) => Sh($"ln -sfn {engine.Address["unix://".Length..]} engine.sock");

    private void CutPowerWhileStopped(string container)
    {
        Job("app", new { backup = Backup(), setup = new { containers = container, capture = "direct" } });
        using var run = StartAndStallInTar("backup");
        run.CutPower();
        run.Wait();
    }
}
