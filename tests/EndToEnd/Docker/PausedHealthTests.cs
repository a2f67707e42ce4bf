using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

/// <summary>Docker shows a container as unhealthy from a pause until its next health check.</summary>
public sealed class PausedHealthTests(Lab lab) : DockerSandbox(lab)
{
    [Fact]
    public void The_after_hooks_find_the_container_healthy_again()
    {
        var app = PausedByJob("--health-cmd", ":", "--health-interval", "3s");

        var backup = Run("backup").Succeeds($"{app} down");

        Assert.Equal("healthy\n", Read("health"));
        Assert.DoesNotContain("warning", backup.Text);
    }

    [Fact]
    public void A_check_that_is_far_off_is_named_and_not_awaited()
    {
        var app = PausedByJob("--health-cmd", ":", "--health-interval", "1h");

        Run("backup").Succeeds($"Docker shows {app} as unhealthy for 60 min");
    }

    [Fact]
    public void A_container_that_was_unhealthy_before_is_not_awaited()
    {
        var app = PausedByJob("--health-cmd", "exit 1", "--health-interval", "100ms");
        Await($"docker inspect {app} | grep unhealthy", app);

        Assert.DoesNotContain("warning", Run("backup").Succeeds().Text);
    }

    [Fact]
    public void A_signal_ends_the_wait_and_keeps_the_backup()
    {
        PausedByJob("--health-cmd", ":", "--health-interval", "1m");
        using var run = Start("backup");
        Eventually.Holds(() => Archives("save/app").Length > 0 || run.HasExited, () => run.Errors);

        run.Signal("TERM");

        Assert.Contains("done", run.Wait().Text);
        Assert.Equal("unhealthy\n", Read("health"));
    }

    private string PausedByJob(params string[] healthCheck)
    {
        var app = Box("app", ":", healthCheck);
        var after = $"docker inspect -f '{{{{.State.Health.Status}}}}' {app} > health";
        Job("app", new { setup = new { containers = app, mode = "pause", after }, backup = Backup() });
        return app;
    }
}
