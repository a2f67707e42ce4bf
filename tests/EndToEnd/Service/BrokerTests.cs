using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Service;

public sealed class BrokerTests(Lab lab) : ServiceSandbox(lab)
{
    private readonly int _port = Lab.FreePort();

    [Theory]
    [InlineData("3.1.1")]
    [InlineData("5")]
    public void The_embedded_broker_carries_triggers_leases_and_last_wills_on_loopback_alone(string protocol)
    {
        var auth = new { host = "127.0.0.1", port = _port, client_name = "pi", protocol };
        Job("app", new { sync = LocalSync(MqttController(keys: new { auth })) });
        Serve(new
        {
            broker = new { listen = $"127.0.0.1:{_port}" },
            mqtt = new { auth },
            devices = new { name = "nas", mac = NetworkCard.Mac, Card.Broadcast },
        });
        using var wire = new Wire(_port, "#", "-V", protocol.Replace(".", "", StringComparison.Ordinal));
        wire.AwaitRetained($"{Base}/availability", "online");
        Assert.Equal($"127.0.0.1:{_port}", Sh($"ss -Hltn 'sport = :{_port}' | awk '{{print $4}}'"));

        wire.Send(TriggerTopic, "sync");

        Card.Await();
        var agent = Serve(new { mqtt = new { auth, base_topic = "nas" }, agent = new { device = "nas", hold_dir = "holds" } }, "nas");
        Assert.Equal("done: app sync done", Gist(wire.AwaitJson($"{Base}/result", _ => true)));
        wire.Await($"{Nas}/status Online");
        wire.AwaitRetained($"{Nas}/status/retained", "Online");
        agent.Signal("KILL");
        wire.AwaitRetained($"{Nas}/status/retained", "Crashed");
    }

    [Fact]
    public void With_users_and_a_certificate_it_admits_nobody_else()
    {
        Sh("openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=x -addext subjectAltName=IP:127.0.0.1 -keyout key -out cert 2>&1");
        Write("secret", "marker-secret\n");
        var password = new { file = "secret" };
        var service = Serve(new
        {
            broker = new { listen = $"127.0.0.1:{_port}", users = new { pi = password }, cert_file = "cert", key_file = "key" },
            mqtt = new { auth = new { host = "127.0.0.1", port = _port, user = "pi", password, ca_file = "cert" } },
        });

        using var wire = new Wire(_port, "#", "--cafile", At("cert"), "--insecure", "-u", "pi", "-P", "marker-secret");

        wire.AwaitRetained($"{Base}/availability", "online");
        Assert.All(
            ["", "-u pi", "-u pi -P wrong", "-u other -P marker-secret"],
            login => Try($"mosquitto_pub -h 127.0.0.1 -p {_port} --cafile cert --insecure -t x -m x {login}").Exits(5, "not authorised"));
        var distrustful = new { host = "127.0.0.1", port = _port, tls = true };
        Serve(new { mqtt = new { auth = distrustful }, agent = new { device = "nas", hold_dir = "holds" } }, "nas").Says("Check ca_file");
        Assert.DoesNotContain("marker-secret", service.Errors);
    }

    [Fact]
    public void It_is_never_anonymous_beyond_loopback_and_says_when_its_port_is_taken()
    {
        Write("service.json", new { broker = new { listen = "0.0.0.0:1883" } });
        Run("validate").Fails("service.json:3", "anyone could use the broker");

        Write("service.json", new { broker = new { listen = $"127.0.0.1:{Broker.Port}" } });
        Run("serve").Fails("the embedded broker cannot start");
    }

    [Fact]
    public void Reports_that_cannot_be_delivered_give_a_warning()
    {
        Job("app", new { backup = Backup() });
        Write("reporting.json", new { type = "mqtt", auth = new { host = "127.0.0.1", port = _port, client_name = "pi" } });
        var service = ServeOnline();
        Assert.Equal("done: app backup done", Gist(Ask(new { operation = "run" })));

        service.Says("reports are waiting to be delivered");
    }

    [Fact]
    public void The_service_waits_for_a_broker_and_says_when_it_refuses_the_login()
    {
        Broker.Stop();
        var login = new { host = "127.0.0.1", port = Broker.Port, user = Broker.User, password = Broker.Password, protocol = 5 };
        var refused = Serve(new { mqtt = new { auth = login with { password = "wrong" } }, agent = new { device = "nas" } }, "nas");
        Serve(new { mqtt = new { auth = login } }).Says("Connection refused");

        Broker.Start();

        refused.Says("refused the login");
        Wire.AwaitRetained($"{Base}/availability", "online");
    }
}
