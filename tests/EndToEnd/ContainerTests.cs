using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class ContainerTests : Sandbox
{
    private readonly DockerDaemon _docker;

    public ContainerTests(Lab lab)
    {
        _docker = lab.Docker;
        Variables["DOCKER_HOST"] = _docker.Address;
    }

    [Fact]
    public void Containers_stop_in_order_start_in_reverse_and_end_as_they_were_found()
    {
        var (first, second, stopped, paused) = (
            _docker.Start("first"), _docker.Start("second"), _docker.Start("stopped"), _docker.Start("paused"));
        _docker.Docker("kill", stopped);
        _docker.Docker("pause", paused);
        Holding(first, stopped, paused, second);

        Run("backup --bare").Succeeds($"{first}, {second} down");

        Assert.Equal(["running", "running", "exited", "paused"], new[] { first, second, stopped, paused }.Select(_docker.State));
        string[] times = [_docker.FinishedAt(first), _docker.FinishedAt(second), _docker.StartedAt(second), _docker.StartedAt(first)];
        Assert.Equal(times.OrderBy(DateTimeOffset.Parse), times);
    }

    [Fact]
    public void A_failure_starts_them_again()
    {
        var container = Holding(_docker.Start("app"));
        var startedAt = _docker.StartedAt(container);
        StandIn("tar", "exit 2");

        Run("backup").Fails("tar failed");

        Assert.Equal("running", _docker.State(container));
        Assert.NotEqual(startedAt, _docker.StartedAt(container));
    }

    [Theory]
    [InlineData("INT", 130)]
    [InlineData("TERM", 143)]
    [InlineData("HUP", 129)]
    public void A_signal_starts_them_again_and_runs_the_after_hook(string signal, int exitCode)
    {
        var container = Holding(_docker.Start("app"));
        using var run = StartAndStallInTar("backup");
        Assert.Equal("exited", _docker.State(container));

        run.Signal(signal);

        run.Wait().Exits(exitCode, "cancelled");
        Assert.Equal("running", _docker.State(container));
        Assert.True(Exists("after-ran"));
        Assert.Empty(Archives("save/app"));
    }

    [Theory]
    [InlineData("recover")]
    [InlineData("sync")]
    [InlineData("status")]
    public void After_a_power_cut_the_next_command_starts_them_from_the_undo_log(string command)
    {
        var container = Holding(_docker.Start("app"));
        using var run = StartAndStallInTar("backup");
        run.CutPower();
        run.Wait();
        Assert.Equal("exited", _docker.State(container));
        Run("run --dry-run").Succeeds("vbackup recover");
        Sh("rm volumes/app.json");

        Run(command).Succeeds($"{container} running again");

        Assert.Equal("running", _docker.State(container));
        Run("recover").Succeeds("nothing to recover");
    }

    [Fact]
    public void A_container_that_will_not_start_fails_the_step_and_stays_owed()
    {
        Sh("mkdir mounted");
        var (other, stuck) = (_docker.Start("other"), _docker.Start("stuck", ":", "--mount", $"type=bind,src={At("mounted")},dst=/m"));
        Holding(other, stuck);
        Sh("rmdir mounted");

        Run("backup").Fails($"could not start {stuck} again");
        Assert.Equal("running", _docker.State(other));
        Run("status").Fails($"could not start {stuck} again");

        Sh("mkdir mounted");
        Run("recover").Succeeds($"{stuck} running again");
    }

    [Fact]
    public void A_container_that_a_stop_would_delete_is_paused_instead()
    {
        var container = Holding(_docker.Start("disposable", ":", "--rm"));
        using var run = StartAndStallInTar("backup");
        Assert.Equal("paused", _docker.State(container));

        Write("go", "");

        run.Wait().Succeeds();
        Assert.Equal("running", _docker.State(container));
    }

    [Fact]
    public void A_slow_stop_gets_its_own_grace_period()
    {
        var container = Holding(
            _docker.Start(
                "slow",
                "trap 'sleep 11; echo clean > /d/flushed; exit 0' TERM; : > /d/up",
                "--stop-timeout",
                "60",
                "-v",
                $"{At("data")}:/d"));
        Eventually.Holds(() => Exists("data/up"), () => "the container has not started");

        Run("backup").Succeeds();

        Assert.Contains("./flushed", Sh("tar -tf save/app/*.tar.zst"));
        _docker.Docker("kill", container);
    }

    [Fact]
    public void A_missing_container_fails_the_step_before_any_is_stopped()
    {
        var container = _docker.Start("app");
        var startedAt = _docker.StartedAt(container);
        Holding(container, _docker.Docker("inspect", "-f", "{{.Id}}", container)[..4]);

        Run("backup").Fails("does not exist");

        Assert.Equal(startedAt, _docker.StartedAt(container));
        Assert.Empty(Archives("save/app"));
    }

    [Fact]
    public void An_unreachable_engine_fails_only_the_jobs_that_need_it()
    {
        Holding("any");
        Job("plain", new { backup = Backup() });
        Variables["DOCKER_HOST"] = $"unix://{At("none.sock")}";

        Run("backup").Fails("cannot reach Docker", "plain  backup  done");

        Assert.Empty(Archives("save/app"));
    }

    [Fact]
    public void A_missing_volume_is_an_error_for_a_backup_and_is_created_by_a_restore()
    {
        var volume = _docker.Docker("volume", "create", DockerDaemon.Unique("volume"));
        Sh($"cp -a data/. {_docker.MountPoint(volume)}");
        Job(
            "app",
            new { source_path = new[] { new { path = volume, name = "db" }, new { path = "./data", name = "files" } }, backup = Backup() });
        Run("backup --bare").Fails("--bare");
        Run("backup").Succeeds();
        _docker.Docker("volume", "rm", volume);

        Run("backup --force").Fails($"\"{volume}\" does not exist");
        Assert.DoesNotContain(volume, _docker.Docker("volume", "ls", "-q"));
        Run("restore -n app --yes").Succeeds();

        Assert.Equal(Tree("data"), Tree(_docker.MountPoint(volume)));
    }

    [Fact]
    public void A_restore_also_stops_a_writer_that_the_job_does_not_list()
    {
        var volume = DockerDaemon.Unique("volume");
        var writer = _docker.Start("writer", ":", "-v", $"{volume}:/d");
        Sh($"cp -a data/. {_docker.MountPoint(volume)}");
        Job("app", new { source_path = volume, backup = Backup() });
        Run("backup").Succeeds();

        Run("restore -n app --yes").Succeeds($"{writer} down");
        Run($"restore -n app --yes --merge --restore-to {_docker.MountPoint(volume)}").Succeeds($"{writer} down");
        Assert.Equal("running", _docker.State(writer));

        var disposable = _docker.Start("disposable", ":", "--rm", "-v", $"{volume}:/d");
        Run("restore -n app --yes").Fails(disposable, "Stop it yourself");
    }

    private string Holding(params string[] containers)
    {
        Job("app", new { backup = Backup(), setup = new { containers, capture = "direct", after = "touch after-ran" } });
        return containers[0];
    }
}
