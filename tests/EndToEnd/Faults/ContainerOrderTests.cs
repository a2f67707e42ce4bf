using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Faults;

/// <summary>Which containers are held, how, and in which order.</summary>
public sealed class ContainerOrderTests : Sandbox
{
    private readonly DockerDaemon _docker;

    public ContainerOrderTests(Lab lab)
    {
        _docker = lab.Docker;
        Variables["DOCKER_HOST"] = _docker.Address;
    }

    private string[] Writing => ["-v", $"{At("data")}:/data"];

    [Fact]
    public void Auto_holds_all_that_write_and_starts_each_after_those_that_it_needs()
    {
        var project = DockerDaemon.Unique("project");

        // Made in an order that is right neither forwards nor backwards.
        var app = _docker.Start("app", ":", [.. Writing, .. Compose("app", needs: "db:service_started:false")]);
        var db = _docker.Start("db", ":", [.. Writing, .. Compose("db", needs: "")]);
        var web = _docker.Start("web", ":", [.. Writing, .. Compose("web", needs: "db:service_healthy:true,app:service_started:false")]);
        var sidecar = DockerDaemon.Unique("sidecar");
        _docker.Docker("run", "-d", "--name", sidecar, "--network", $"container:{web}", "--stop-timeout", "0", "box", "sleep", "9999");
        var reader = _docker.Start("reader", ":", "-v", $"{At("data")}:/data:ro");
        var readerStart = _docker.StartedAt(reader);
        Job("app", new { backup = Backup(), setup = new { containers = "auto" } });

        Run("backup").Succeeds($"{sidecar}, {web}, {app}, {db} down");

        string[] order = [db, app, web, sidecar];
        Assert.All(order, container => Assert.Equal("running", _docker.State(container)));
        Assert.Equal(order, order.OrderBy(container => DateTimeOffset.Parse(_docker.StartedAt(container))));
        Assert.Equal(readerStart, _docker.StartedAt(reader));

        string[] Compose(string service, string needs) =>
        [
            .. new[] { $"project={project}", $"service={service}", $"depends_on={needs}" }
                .Select(label => $"--label=com.docker.compose.{label}"),
        ];
    }

    [Fact]
    public void A_swarm_task_is_paused_and_not_stopped()
    {
        var task = _docker.Start("task", ":", "-l", "com.docker.swarm.task.id=1");
        Job("app", new { backup = Backup(), setup = new { containers = task, capture = "direct" } });
        using var run = StartAndStallInTar("backup");
        Assert.Equal("paused", _docker.State(task));

        Write("go", "");

        run.Wait().Succeeds();
        Assert.Equal("running", _docker.State(task));
    }

    [Fact]
    public void The_container_that_vbackup_runs_in_is_never_stopped()
    {
        var (self, other) = (DockerDaemon.Unique("self"), _docker.Start("other", ":", Writing));
        Job("app", new { backup = Backup(), setup = new { containers = new[] { "auto", self } } });

        // An image of nothing but links into this machine's own programs.
        Sh($"mkdir -p image/tmp; cp -P /bin /lib* image/; tar -c -C image . | docker import - {self}");
        var output = _docker.Docker(
            "run", "--name", self, "--network", "none", "-v", "/usr:/usr:ro", "-v", $"{Root}:{Root}",
            "-v", $"{Path.GetDirectoryName(Executable)}:/program:ro", "-v", $"{_docker.Address["unix://".Length..]}:/var/run/docker.sock",
            self, "/program/vbackup", "backup", "-c", At("config.json"));

        Assert.Contains($", {other} down", output);
        Assert.DoesNotContain(self, output);
    }
}
