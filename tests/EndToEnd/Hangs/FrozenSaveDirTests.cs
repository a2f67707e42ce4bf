using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Hangs;

public sealed class FrozenSaveDirTests : FreezingSandbox
{
    public FrozenSaveDirTests(Lab lab)
        : base(lab)
    {
        Variables["DOCKER_HOST"] = lab.Docker.Address;
        MountDisk("save", "ext4", "32M");
    }

    [Fact]
    public void Containers_start_at_max_downtime_and_hooks_run_and_the_alert_goes_out_before_the_thaw()
    {
        var app = Lab.Docker.Start("app");
        var setup = new { containers = app, capture = "direct", max_downtime = 20, after = "echo ran >> hook" };
        Job("app", new { backup = Backup(), setup });
        using var run = StartAndStallInTar("run");
        Assert.Equal("exited", Lab.Docker.State(app));

        Freeze("save");
        Run("status").Succeeds("app");
        Write("go", "");

        Eventually.Holds(() => Lab.Docker.State(app) == "running" && Exists("hook"), () => run.Output + run.Errors);
        AwaitAlert("max_downtime allows were not enough");
        Thaw();
        run.Wait().Fails("max_downtime");
        Run("run").Succeeds("backup  done");
        Assert.Equal("ran\nran\n", Read("hook"));
    }

    [Fact]
    public void A_container_does_not_wait_for_the_entry_of_the_next_container()
    {
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", stall_timeout = 10 });
        const string stopsWhenTold = "trap ': > /d/stopping; until [ -e /d/stop ]; do sleep 0.1; done; exit' TERM; : > /d/up";
        var first = Lab.Docker.Start("first", stopsWhenTold, "-v", $"{At("signals")}:/d", "--stop-timeout", "120");
        var second = Lab.Docker.Start("second");
        AwaitFile("signals/up");
        var startedAt = Lab.Docker.StartedAt(first);
        Job("app", new { backup = Backup(), setup = new { containers = new[] { first, second }, capture = "direct" } });
        var run = Spawn("run");
        AwaitFile("signals/stopping");

        Freeze("save");
        Write("signals/stop", "");

        Eventually.Holds(() => Lab.Docker.StartedAt(first) != startedAt, () => run.Output + run.Errors);
        AwaitAlert("no progress for 10");
        Assert.Equal(("running", "running"), (Lab.Docker.State(first), Lab.Docker.State(second)));
    }
}
