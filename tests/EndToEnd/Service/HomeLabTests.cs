using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Service;

/// <summary>Two hosts, a controller and an agent, each a process of its own. Both transfers stall until the test lets them go.</summary>
public sealed class HomeLabTests(Lab lab) : ServiceSandbox(lab)
{
    private readonly Dictionary<string, Child> _hosts = [];
    private Child _controller;
    private int _packets;

    [Fact]
    public void One_trigger_wakes_the_device_once_and_it_is_shut_down_once_after_the_last_lease()
    {
        TriggerAndWake();

        Finish("a");
        Wire.AwaitRetained($"{Controller}/status/active", "[b]");
        FinishLast("b");

        Assert.Equal([.. Enumerable.Repeat("ON", _packets), "OFF"], Wire.On($"{Nas}/status/desired"));
        Assert.Equal(["Online", "Offline"], Wire.On($"{Nas}/status"));
        Assert.Equal("[]", Wire.On($"{Controller}/status/active")[^1]);
        Assert.Contains($"{Controller}/status/active/count 2", Wire.Lines);
        Assert.Contains($"{Controller}/status/waiting [a,b]", Wire.Lines);
        Assert.All(_hosts.Keys, host =>
        {
            string[] expected =
            [
                $"from/{host} START_BOOT", $"to/{host} WAIT", $"to/{host} CHECK", $"from/{host} STILL_WAITING", $"to/{host} READY",
                $"from/{host} DONE",
            ];
            Assert.Equal(
                expected.Select(line => $"{Controller}/{line}"),
                Wire.Lines.Where(line => line.Split(' ')[0].EndsWith($"/{host}", StringComparison.Ordinal)));
        });
    }

    [Fact]
    public void A_client_that_is_killed_does_not_keep_it_on()
    {
        TriggerAndWake();

        _hosts["a"].Signal("KILL");

        Wire.Await($"{Controller}/from/a ABORT");
        Wire.AwaitRetained("device/a/vbackup/availability", "offline");
        FinishLast("b");
    }

    [Fact]
    public void A_broker_that_restarts_midway_ends_no_lease()
    {
        TriggerAndWake();

        Broker.Stop();
        _controller.Says("Trying again");
        Write("a/go", "");
        _hosts["a"].Says("sent to");
        Broker.Start();

        Wire.AwaitRetained($"{Controller}/status/active", "[b]");
        Wire.AwaitRetained($"{Nas}/status/retained", "Online");
        Finish("a");
        FinishLast("b");
    }

    [Fact]
    public void A_controller_that_is_killed_knows_its_leases_and_its_claim_afterwards()
    {
        TriggerAndWake();

        _controller.Signal("KILL");
        Wire.AwaitRetained($"{Controller}/status", "DISABLED");
        Finish("a");
        Wire.Await($"{Controller}/from/a DONE");
        ServeController();

        Wire.AwaitRetained($"{Controller}/status/active", "[b]");
        FinishLast("b");
    }

    private void TriggerAndWake()
    {
        StandIn("rsync", """
            [[ "$*" == *--delete* ]] || exec "$REAL" "$@"
            touch "$HOST_FOLDER/reached"; while [ -d "$ROOT" ] && [ ! -e "$HOST_FOLDER/go" ]; do sleep 0.05; done
            exec "$REAL" "$@"
            """);
        _controller = ServeController();
        foreach (var host in new[] { "a", "b" })
        {
            Write($"{host}/data/file", $"of {host}");
            var sync = new
            {
                type = "rsync-ssh",
                config = new { host = Lab.Ssh.Login(), path_prefix = At("remote"), dirname = host },
                interval = new { frame = "DAILY" },
                controller = MqttController(host),
            };
            Write($"{host}/volumes/app.json", new { name = "app", source_path = "./data", backup = Backup(), sync });
            Variables["HOST_FOLDER"] = At(host);
            _hosts[host] = ServeOnline(new { mqtt = new { auth = Auth(host), trigger_topics = "actuator/vbackup" } }, host);
        }

        Wire.Send("actuator/vbackup", "run");

        Card.Await();
        Wire.Await($"{Controller}/status/waiting/count 2");
        ServeAgent();
        AwaitFile("a/reached");
        AwaitFile("b/reached");

        // More than one only if the agent took so long to start that the packet was repeated.
        _packets = Card.Packets.Count;
    }

    private void Finish(string host)
    {
        Write($"{host}/go", "");
        _hosts[host].Says("sync    done     nas woke in");
        Sh($"mkdir {host}/out; tar --zstd -xf remote/{host}/*.tar.zst -C {host}/out");
        Assert.Equal(Tree($"{host}/data"), Tree($"{host}/out"));
    }

    private void FinishLast(string host)
    {
        // Past the controller's grace for those who were cut off, so that only the lease keeps the device on.
        Thread.Sleep(TimeSpan.FromSeconds(17));
        Assert.Equal(0, Shutdowns());

        Finish(host);

        AwaitShutdown();
        Wire.AwaitRetained($"{Nas}/status/retained", "Offline");
        Assert.Equal(1, Shutdowns());
        Assert.Single(_controller.Errors.Split('\n'), line => line.Contains("is woken", StringComparison.Ordinal));
        Assert.Equal(_packets, Card.Packets.Count);
    }
}
