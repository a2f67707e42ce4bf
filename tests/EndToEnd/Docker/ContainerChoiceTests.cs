using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

public sealed class ContainerChoiceTests(Lab lab) : DockerSandbox(lab)
{
    [Fact]
    public void Containers_are_selected_by_label_or_service_and_ordered_by_their_dependencies()
    {
        string[] Service(string name, string needs = "") => Words(
            $"-l com.docker.compose.project={Id} -l com.docker.compose.service={name} -l com.docker.compose.depends_on={needs}");
        var db = Box("a-db", ":", [.. Service("db"), "-l", $"{Id}.hold=yes"]);
        var web = Box("web", ":", Service("web", "db:service_started:false"));

        // As one that is run by hand from an image that Compose has built.
        var other = Box("other", ":", [.. Service("web"), "-l", "com.docker.compose.version=2.30.0", "-l", $"{Id}.hold=no"]);
        var startedAt = Engine.StartedAt(other);
        Job("app", new { backup = Backup(), setup = new { containers = new[] { $"label={Id}.hold=yes", $"{Id}/web" } } });

        Run("backup").Succeeds($"{web}, {db} down");

        Assert.Equal(startedAt, Engine.StartedAt(other));
        Job("app", new { backup = Backup(), setup = new { containers = $"label={Id}.nothing" } });
        Run("backup --force").Fails("no container matches");
    }

    [Fact]
    public void Auto_stops_a_container_that_writes_to_a_source_folder_through_a_volume_that_binds_it()
    {
        var volume = Engine.Docker("volume", "create", "-o", "type=none", "-o", "o=bind", "-o", $"device={At("data")}", $"{Id}-bound");
        var writer = Box("writer", ":", "-v", $"{volume}:/data");
        Job("app", new { backup = Backup(), setup = new { containers = "auto" } });

        Run("backup").Succeeds($"{writer} down");
    }

    [Fact]
    public void A_running_writer_that_is_not_stopped_is_warned_of()
    {
        var volume = Volume("data");
        var (writer, reader) = (Box("writer", "echo x > /data/x", "-v", $"{volume}:/data"), Box("reader", ":", "-v", $"{volume}:/data:ro"));
        Job("app", new { source_path = volume, backup = Backup() });

        Run("backup --dry-run").Succeeds($"warn: {writer} can write to the sources and is not stopped");
        Assert.DoesNotContain(reader, Run("backup").Succeeds("done with warnings", $"{writer} can write").Text);

        foreach (var containers in new[] { writer, "auto", "none" })
        {
            Job("app", new { source_path = volume, backup = Backup(), setup = new { containers } });
            var said = Run("backup --force").Succeeds().Text;
            Assert.DoesNotContain("warning", said);
            Assert.Equal(containers != "none", said.Contains($"{writer} down"));
        }
    }

    [Fact]
    public void A_container_that_exits_soon_after_its_start_is_warned_of()
    {
        var app = Box("app", ":", "-v", $"{At("data")}:/data");
        Job("app", new { backup = Backup(), setup = new { containers = app, capture = "staged" } });
        using var run = StartAndStallInTar("backup");

        Engine.Docker("kill", app);
        Write("go", "");

        run.Wait().Succeeds("done with warnings", $"{app} was started again, but has exited since");
    }

    [Fact]
    public void A_restore_of_one_path_leaves_the_readers_of_others_running()
    {
        var reader = Box("reader", ":", "-v", $"{At("data/sub")}:/sub:ro");
        Job("app", new { backup = Backup(), setup = new { containers = "auto" } });
        Run("backup").Succeeds();

        Assert.DoesNotContain(reader, Run("restore -n app --yes --path a.txt").Succeeds().Text);
        Run("restore -n app --yes --path sub").Succeeds($"{reader} down");
    }

    [Fact]
    public void Hooks_run_in_their_container_around_the_stop_and_within_those_of_the_host()
    {
        Sh("chmod 777 data; touch data/log; chmod 666 data/log");
        var app = Box("app", "echo started >> /data/log", "-v", $"{At("data")}:/data", "-e", "WHO=app");
        JobWithHook(app, new { container = app, command = "echo $WHO $(busybox id -u) >> /data/log", run_as = "77" });

        Run("backup --dry-run").Succeeds($"before hook in {app}: echo $WHO");
        Run("backup").Succeeds();

        Eventually.Holds(() => Read("data/log").Split("started").Length == 3, () => Read("data/log"));
        Assert.Equal("before\napp 77\nexec_after\nafter", Sh("grep -v started data/log"));
        Assert.Equal("started\nbefore\napp 77", Sh("tar -xOf save/app/*.tar.zst ./log"));
    }

    [Theory]
    [InlineData("echo refused >&2; exit 7", "failed with exit code 7: refused")]
    [InlineData("trap '' INT; sleep 998", "did not finish within 1 s")]
    public void A_hook_that_fails_or_never_ends_fails_the_step_and_the_clean_up_still_runs(string command, string message)
    {
        var app = Box("app", ":", "-v", $"{At("data")}:/data");
        JobWithHook(app, new { container = app, command, timeout = command.Contains("sleep") ? 1 : 100 });

        Run("backup").Fails(message);

        Assert.Empty(Archives("save/app"));
        Assert.Equal("before\nexec_after\nafter\n", Read("data/log"));
        Assert.DoesNotContain("sleep 998", Engine.Docker("top", app, "-o", "pid,args"));
    }

    [Fact]
    public void A_hook_that_cannot_start_says_why()
    {
        var app = Box("app", ":", "-v", $"{At("data")}:/data");
        JobWithHook(app, new { container = app, command = ":", run_as = "nobody-here" });
        Run("backup").Fails("has no sh, or not the user");

        Engine.Docker("kill", app);
        Run("backup").Fails($"the container {app} is stopped, and setup.exec_before needs it");
    }

    private void JobWithHook(string app, object hook) => Job("app", new
    {
        backup = Backup(),
        setup = new
        {
            containers = app,
            before = "echo before >> data/log",
            exec_before = hook,
            exec_after = new { container = app, command = "echo exec_after >> /data/log" },
            after = "echo after >> data/log",
        },
    });
}
