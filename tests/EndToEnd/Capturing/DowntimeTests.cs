using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Capturing;

public sealed class DowntimeTests(Lab lab) : CaptureSandbox(lab)
{
    [Fact]
    public void Pause_freezes_a_container_without_restarting_it_but_a_restore_stops_it()
    {
        var app = StartIdleApp();
        var startedAt = Docker.StartedAt(app);
        Capturing(app, "direct", mode: "Pause");
        Run("backup --dry-run").Succeeds("capture direct: setup.capture asks for it", $"pause {app} meanwhile");
        SpoilBefore("tar", app, "data");

        Run("backup").Succeeds();

        Assert.Equal(("paused\n", "running", startedAt), (Read("state"), Docker.State(app), Docker.StartedAt(app)));
        Run("restore -n app --yes").Succeeds();
        Assert.NotEqual(startedAt, Docker.StartedAt(app));
    }

    [Theory]
    [InlineData("direct", ":")]
    [InlineData("staged", "sleep 2")]
    public void At_max_downtime_the_container_is_started_and_the_step_fails_with_its_downtime(string capture, string onStop)
    {
        var app = StartIdleApp(onStop);
        Job("app", new { backup = Backup(), setup = new { containers = app, capture, max_downtime = "1s" } });
        StandIn("tar", "exec sleep 9999");

        var step = Run("backup --json").Fails("max_downtime").Json["steps"][0];

        Assert.Equal("failed", (string)step["outcome"]);
        Assert.True((double)step["downtime"] >= 0.9);
        Assert.Equal((double)step["downtime"], (double)Run("history --json").Json["steps"][0]["downtime"]);
        Assert.Equal("running", Docker.State(app));
        Assert.Empty(Archives("save/app"));
        AssertNoCopyIsLeft();
    }

    [Fact]
    public void At_max_downtime_the_container_does_not_wait_for_work_that_is_stuck()
    {
        MountDisk("save/app", "ext4");
        var app = StartIdleApp();
        var startedAt = Docker.StartedAt(app);
        Job("app", new { backup = Backup(), setup = new { containers = app, capture = "direct", max_downtime = "8s" } });
        StandIn("tar", """fsfreeze --freeze "$ROOT/save/app"; exec "$REAL" "$@" """);
        using var run = Start("backup");
        try
        {
            Eventually.Holds(() => Docker.StartedAt(app) != startedAt, () => run.Output + run.Errors);
            Assert.False(run.HasExited);
        }
        finally
        {
            Try("fsfreeze --unfreeze save/app");
        }

        run.Wait().Fails("max_downtime");
        Assert.Empty(Archives("save/app"));
    }

    [Fact]
    public void The_archiving_from_a_stage_does_not_count_toward_max_downtime()
    {
        Job("app", new { backup = Backup(), setup = new { containers = StartIdleApp(), mode = "pause", max_downtime = 5 } });
        StandIn("tar", """sleep 6; exec "$REAL" "$@" """);

        Run("backup").Succeeds("(staged)");
    }

    [Fact]
    public void An_unknown_method_is_refused_with_the_known_ones()
    {
        Capturing("app", "stage");

        Run("validate").Fails("setup.capture must be one of \"auto\", \"direct\", \"staged\", \"snapshot\", not \"stage\"");
    }
}
