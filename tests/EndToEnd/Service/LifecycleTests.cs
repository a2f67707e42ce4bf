using System.Net.Sockets;
using System.Text;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Service;

public sealed class LifecycleTests : ServiceSandbox
{
    private readonly string _container;

    public LifecycleTests(Lab lab)
        : base(lab)
    {
        Variables["DOCKER_HOST"] = lab.Docker.Address;
        _container = lab.Docker.Start("app");
    }

    [Fact]
    public void It_recovers_before_it_tells_systemd_that_it_is_ready_and_runs_only_once()
    {
        KillARun();
        using var systemd = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
        systemd.Bind(new UnixDomainSocketEndPoint(Variables["NOTIFY_SOCKET"] = At("notify")));
        systemd.ReceiveTimeout = (int)Eventually.Patience.TotalMilliseconds;

        var service = Spawn("serve");

        Assert.Equal("READY=1", Notice());
        Assert.Equal("running", Lab.Docker.State(_container));
        Run("serve").Exits(2, "another vbackup serve");
        service.Signal("TERM");
        Assert.Equal("STOPPING=1", Notice());
        service.Wait().Succeeds("running again");

        string Notice()
        {
            var buffer = new byte[100];
            return Encoding.UTF8.GetString(buffer, 0, systemd.Receive(buffer));
        }
    }

    [Fact]
    public void A_mistake_in_its_own_file_does_not_keep_containers_down()
    {
        KillARun();
        Write("service.json", new { devices = new { name = "nas" } });

        Run("serve").Fails("service.json:2", "needs a broker");

        Assert.Equal("running", Lab.Docker.State(_container));
    }

    [Fact]
    public void A_stop_starts_the_containers_ends_the_lease_and_answers_all_who_wait()
    {
        StandIn("rsync", """[[ "$*" == *--delete* ]] || exec "$REAL" "$@"; touch "$ROOT/reached"; exec sleep 600""");
        var config = new { host = Lab.Ssh.Login(), path_prefix = At("remote"), dirname = "app" };
        var sync = new { type = "rsync-ssh", config, interval = new { frame = "DAILY" }, controller = MqttController() };
        Job("app", new { sync, setup = new { containers = _container } });
        var service = ServeOnline(new { devices = new { name = "nas" } });
        Wire.Send(TriggerTopic, new { operation = "sync", id = "running" });
        Wire.Await($"{Controller}/to/pi WAIT");
        Assert.Equal("running", Lab.Docker.State(_container));
        Wire.Send($"{Nas}/status", "Online");
        Eventually.Holds(() => Lab.Docker.State(_container) == "exited", () => service.Output + service.Errors);
        Run("run").Exits(2, "--wait");
        Wire.Send(TriggerTopic, new { operation = "run", id = "waiting" });
        Ask(new { operation = "none" });

        service.Signal("TERM");

        service.Wait().Succeeds("stopped");
        Assert.Equal("running", Lab.Docker.State(_container));
        Assert.Equal(["START_BOOT", "STILL_WAITING", "DONE"], Wire.On($"{Controller}/from/pi"));
        Assert.Equal(["cancelled: app sync cancelled", "cancelled: "], [Gist(AnswerTo("running")), Gist(AnswerTo("waiting"))]);
        Assert.Equal(["online", "offline"], Wire.On($"{Base}/availability"));
    }

    [Fact]
    public void It_backs_up_the_container_of_its_own_broker_and_takes_triggers_afterwards()
    {
        var (port, broker, config) = (Lab.FreePort(), DockerDaemon.Unique("broker"), At("data/mosquitto.conf"));
        Write("data/mosquitto.conf", $"user root\nallow_anonymous true\nlistener {port} 127.0.0.1\n");
        var program = new[] { "/usr", "/lib", "/lib64", At("data") }.Where(Path.Exists)
            .SelectMany(path => new[] { "-v", $"{path}:{path}:ro" });
        Lab.Docker.Docker(
            ["run", "-d", "--name", broker, "--network", "host", .. program, "box", "/usr/sbin/mosquitto", "-c", config]);
        try
        {
            var started = Lab.Docker.StartedAt(broker);
            Job("mqtt", new { backup = Backup(), setup = new { containers = broker } });
            var service = Serve(new { mqtt = new { auth = new { host = "127.0.0.1", port, client_name = "pi" } } });
            Eventually.Holds(() => Try($"mosquitto_pub -h 127.0.0.1 -p {port} -t probe -n").ExitCode == 0, () => "the broker");
            using var wire = new Wire(port);
            wire.AwaitRetained($"{Base}/availability", "online");

            // Without an acknowledgement, which the broker may not live to send.
            wire.Publish("-t", TriggerTopic, "-m", "backup", "-q", "0").Succeeds();

            service.Says("backup  done");
            Assert.NotEqual(started, Lab.Docker.StartedAt(broker));
            wire.AwaitRetained($"{Base}/availability", "online");
            wire.CatchUp();
            wire.Send(TriggerTopic, new { operation = "verify", id = "after" });
            Assert.Equal("done: mqtt verify done", Gist(wire.AwaitJson($"{Base}/result", answer => (string)answer["id"] == "after")));
            Assert.Contains("\"result\":\"done\"", wire.Retained($"{Base}/mqtt/state").Single());
            Run("restore -n mqtt --restore-to out --yes --wait").Succeeds();
            Assert.Equal(Tree("data"), Tree("out"));
        }
        finally
        {
            Lab.Docker.Docker("rm", "-f", broker);
        }
    }

    private void KillARun()
    {
        Job("app", new { backup = Backup(), setup = new { containers = _container, capture = "direct" } });
        using var run = StartAndStallInTar("run");
        run.CutPower();
        run.Wait();
        Assert.Equal("exited", Lab.Docker.State(_container));
    }
}
