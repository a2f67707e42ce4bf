using System.Net;
using System.Net.Sockets;
using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd;

public sealed class ReportingTests(Lab lab) : Sandbox
{
    private readonly string _topic = DockerDaemon.Unique("home/backup");

    [Fact]
    public void Each_kind_of_ending_has_its_payload()
    {
        Job("bad", new { source_path = "./missing", backup = Backup() });
        Job("manual", new { manual = true, backup = Backup() });
        Job("off", new { disabled = true, backup = Backup() });
        Write("volumes/broken.json", "{");
        using var witness = ReportTo(lab.Broker);

        Run("save").Fails("does not exist");

        var reports = witness.Take();
        Assert.Equal(("backup", "done"), (reports[0], reports[^1]));
        string[] expected =
        [
            "/broken/run failed", "/bad/run starting", "/bad/backup starting", "/bad/backup failed", "/bad/run failed",
            "/manual/backup disabled (manual)", "/manual/run disabled (manual)", "/off/backup disabled", "/off/run disabled",
        ];
        Assert.Equal(expected, reports[2..^1]);
        using var latecomer = new Child(
            ["mosquitto_sub", "-h", "127.0.0.1", "-p", $"{lab.Broker.Port}", "-t", $"{_topic}/#", "--retained-only", "-W", "1"]);
        Assert.Empty(latecomer.Wait().Output);
    }

    [Theory]
    [InlineData("timeframes.json", "{", "timeframes.json:1")]
    [InlineData("save/.module_data/app/containers.json", """{ "format": 99 }""", "Upgrade vbackup")]
    public void Trouble_from_before_the_first_step_is_the_last_word_on_the_job(string brokenFile, string content, string message)
    {
        Job("app", new { disabled = true, backup = Backup() });
        Write(brokenFile, content);
        using var witness = ReportTo(lab.Broker);

        Run("run").Fails(message);

        Assert.Equal(["/app/run failed", "done"], witness.Take()[^2..]);
    }

    [Theory]
    [InlineData("TERM")]
    [InlineData("KILL")]
    public void A_run_that_is_ended_reports_cancelled(string signal)
    {
        Job("app", new { backup = Backup() });
        using var witness = ReportTo(lab.Broker);
        using var run = StartAndStallInTar("run");
        var reports = new List<string>();
        Eventually.Holds(() => Hears("/app/backup starting"), () => "no report");

        run.Signal(signal);

        Eventually.Holds(() => Hears("cancelled"), () => string.Join('\n', reports));
        Assert.DoesNotContain("done", reports);

        bool Hears(string report)
        {
            reports.AddRange(witness.Take());
            return reports.Contains(report);
        }
    }

    [Theory]
    [InlineData("--dry-run")]
    [InlineData("--no-reporting")]
    public void Some_runs_publish_nothing(string flag)
    {
        Job("app", new { backup = Backup() });
        using var witness = ReportTo(lab.Broker);

        Run($"run {flag}").Succeeds();

        Assert.Empty(witness.Take());
    }

    [Fact]
    public void A_broker_that_is_dead_silent_or_refusing_costs_only_a_warning()
    {
        using var silent = new TcpListener(IPAddress.Loopback, 0);
        silent.Start();
        Job("app", new { backup = Backup() });
        Write("reporting.json", new[]
        {
            Reporter(new { host = "127.0.0.1", port = Lab.FreePort() }),
            Reporter(new { host = "127.0.0.1", port = ((IPEndPoint)silent.LocalEndpoint).Port }),
            Reporter(new { host = "127.0.0.1", port = lab.Broker.Port, user = Broker.User, password = "wrong" }),
        });

        Run("run").Succeeds("backup  done", "mqtt reports were not delivered", "Connection refused", "did not answer", "refused the login");
    }

    [Fact]
    public void Reports_wait_for_a_broker_that_comes_up_during_the_run()
    {
        var port = Lab.FreePort();
        Job("app", new { backup = Backup() });
        Write("reporting.json", new[] { Reporter(new { host = "127.0.0.1", port }) });
        using var run = StartAndStallInTar("run");
        using var broker = new Broker(port);
        using var witness = new Witness(broker, _topic);

        Write("go", "");

        Assert.Empty(run.Wait().Succeeds().Errors);
        Assert.Equal(["/app/backup done", "/app/run done", "done"], witness.Take()[^3..]);
    }

    [Fact]
    public void Tls_checks_the_broker_and_shows_a_client_certificate()
    {
        Sh("""
            new() { name=$1; shift; openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=$name -keyout $name.key -out $name.crt "$@" 2> /dev/null; }
            new ca; new other
            for leaf in server client; do new $leaf -CA ca.crt -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE; done
            """);
        var port = Lab.FreePort();
        using var broker = new Broker(
            moreConfig: $"listener {port} 127.0.0.1\ncafile {At("ca.crt")}\ncertfile {At("server.crt")}\nkeyfile "
                + $"{At("server.key")}\nrequire_certificate true");
        using var witness = new Witness(broker, _topic);
        Job("app", new { backup = Backup() });

        Write(
            "reporting.json",
            new[] { Reporter(new { host = "127.0.0.1", port, ca_file = "other.crt", cert_file = "client.crt", key_file = "client.key" }) });
        Run("run").Succeeds("were not delivered");
        Assert.Empty(witness.Take());

        Write(
            "reporting.json",
            new[] { Reporter(new { host = "127.0.0.1", port, ca_file = "ca.crt", cert_file = "client.crt", key_file = "client.key" }) });
        Assert.Empty(Run("run").Succeeds().Errors);
        Assert.Contains("done", witness.Take());
    }

    [Fact]
    public void A_broken_reporter_fails_the_run_but_not_the_backups()
    {
        Job("app", new { backup = Backup() });
        Write("reporting.json", new[] { new { type = "mqtt" } });

        Run("run").Fails("reporting.json:2", "backup  done");
    }

    private object Reporter(object auth) => new { type = "mqtt", base_topic = _topic, auth };

    private Witness ReportTo(Broker broker)
    {
        Write("reporting.json", new[] { Reporter(new { host = "127.0.0.1", port = $"{broker.Port}" }) });
        return new Witness(broker, _topic);
    }
}
