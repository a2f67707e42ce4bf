using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Service;

/// <summary>The client's side, against a controller that is played with mosquitto_pub, as that of 2.x would answer.</summary>
public sealed class LeaseTests : ServiceSandbox
{
    private const string From = $"{Controller}/from/pi", To = $"{Controller}/to/pi";

    public LeaseTests(Lab lab)
        : base(lab)
    {
        Wire.Send($"{Controller}/status", " enabled\n", retain: true);
        Wire.Send(To, "READY", retain: true);
    }

    [Fact]
    public void Syncs_share_one_lease_that_boots_if_any_may_and_ends_once_despite_a_failure()
    {
        Job("a", new { sync = LocalSync(MqttController(keys: new { start = false }), "remote-a") });
        Job("b", new { source_path = "./missing", sync = LocalSync(MqttController(), "remote-b") });
        Job("c", new { sync = LocalSync(MqttController(), "remote-c") });
        var run = Spawn("sync");

        Answer("START_BOOT", "wait");
        Wire.Send(To, "Check");
        Answer("STILL_WAITING", "WAIT");
        Wire.Send(To, "CHECK");
        Answer("STILL_WAITING", " ready ", times: 2);

        run.Wait().Fails("a  sync    done", "b  sync    failed", "c  sync    done");
        Assert.Equal(["START_BOOT", "STILL_WAITING", "STILL_WAITING", "DONE"], Wire.On(From));
    }

    [Theory]
    [InlineData("OFF", 0, "may not wake it", "START_RUN")]
    [InlineData("DISABLED", 0, "is disabled", "START_RUN")]
    [InlineData("ABORT", 3, "gave up", "START_RUN DONE")]
    [InlineData("WAIT", 3, "did not wake within 1 s", "START_RUN DONE")]
    public void A_refusal_skips_a_failed_wake_fails_and_the_sync_stays_due(string answer, int exitCode, string message, string said)
    {
        Job("app", new { sync = LocalSync(MqttController(keys: new { start = false, start_timeout_sec = 1 }), setup: Stall()) });
        var run = Spawn("sync");

        Answer("START_RUN", answer);

        run.Wait().Exits(exitCode, message);
        Assert.Equal(said, string.Join(' ', Wire.On(From)));
        Assert.False(Exists("reached"));
        Run("sync --dry-run").Succeeds("would run");
    }

    [Fact]
    public void A_disabled_controller_skips_and_a_silent_one_or_a_dead_broker_fails()
    {
        Job("app", new { backup = Backup(), sync = LocalSync(MqttController(keys: new { controller_timeout_sec = 3 })) });
        Run("run").Fails("backup  done", "did not answer within 3 s");

        Wire.Send($"{Controller}/status", "DISABLED", retain: true);
        Run("run").Succeeds("skipped  the controller of nas is disabled");

        Wire.Publish("-t", $"{Controller}/status", "-r", "-n");
        Run("run").Fails("has no status");

        var nowhere = new { host = "127.0.0.1", port = Lab.FreePort(), connect_timeout_sec = 3 };
        Job("app", new { backup = Backup(), sync = LocalSync(MqttController(keys: new { auth = nowhere })) });
        Run("run").Fails("Connection refused");
    }

    [Theory]
    [InlineData("ABORT")]
    [InlineData("TERM")]
    public void An_abort_or_a_signal_ends_the_transfer_and_the_lease(string how)
    {
        StandIn("rsync", """[ "$1" = --version ] && exec "$REAL" "$@"; touch "$ROOT/reached"; exec sleep 600""");
        var config = new { host = Lab.Ssh.Login(), path_prefix = At("remote"), dirname = "app" };
        var sync = new { type = "rsync-ssh", config, interval = new { frame = "DAILY" }, controller = MqttController(), retries = 3 };
        Job("app", new { sync, setup = new { after = "touch after-ran" } });
        var run = Spawn("sync");
        Answer("START_BOOT", "READY");
        AwaitFile("reached");

        if (how == "ABORT")
        {
            Wire.Send(To, how);
            run.Wait().Fails("the controller aborted the lease");
        }
        else
        {
            run.Signal(how);
            run.Wait().Exits(143, "cancelled");
        }

        Assert.True(Exists("after-ran"));
        Assert.Equal(["START_BOOT", "DONE"], Wire.On(From));
    }

    [Fact]
    public void Two_processes_on_one_host_do_not_end_each_others_lease()
    {
        Job("app", new { sync = LocalSync(MqttController(), setup: Stall()) });
        var run = Spawn("sync");
        Answer("START_BOOT", "READY");
        AwaitFile("reached");

        var use = Spawn("device use nas -- true");
        Answer("START_BOOT", "READY", times: 2);
        use.Wait().Succeeds();
        Run("device release").Succeeds();
        Assert.DoesNotContain("DONE", Wire.On(From));

        // What a controller shows after the last will of another process.
        Wire.Send($"{Controller}/status/active", "[other, pi-manual]");
        Answer("START_RUN", "READY");
        Write("go", "");

        run.Wait().Succeeds("nas is on");
        Assert.Equal(["START_BOOT", "START_BOOT", "START_RUN", "DONE"], Wire.On(From));
    }

    [Fact]
    public void A_wait_outlasts_the_last_will_of_another_process_on_this_host()
    {
        Job("app", new { sync = LocalSync(MqttController()) });
        var use = Spawn("device use nas -- true");
        Answer("START_BOOT", "WAIT");
        var run = Spawn("sync");
        Answer("START_BOOT", "WAIT", times: 2);

        use.Signal("KILL");

        Answer("START_BOOT", "READY", times: 3);
        run.Wait().Succeeds("nas woke in");
    }

    [Fact]
    public void A_process_that_is_refused_ends_the_lease_that_another_left_to_it()
    {
        Wire.Send($"{Controller}/status/active", "[pi]", retain: true);
        Job("app", new { sync = LocalSync(MqttController()) });
        var run = Spawn("sync");

        Answer("START_BOOT", "DISABLED");

        run.Wait().Succeeds("skipped");
        Assert.Equal(["START_BOOT", "DONE"], Wire.On(From));
    }

    [Fact]
    public void The_service_ends_a_lease_that_was_left_behind()
    {
        Wire.Send($"{Controller}/status/active", "[other,pi]", retain: true);
        Job("app", new { sync = LocalSync(MqttController()) });

        Serve().Says("was left behind");

        Assert.Equal(["DONE"], Wire.On($"{Controller}/from/#"));
    }

    [Fact]
    public void A_restore_holds_one_lease_on_its_own_topics_and_its_dry_run_none()
    {
        Job("app", new { backup = Backup(), sync = LocalSync(controller: null) });
        Run("run").Succeeds();
        var controller = MqttController(keys: new { topic_pub = "ask/%d/%u", topic_sub = "reply/%u" });
        Job("app", new { backup = Backup(), sync = LocalSync(controller) });
        Run("restore -n app --from sync --restore-to out --dry-run").Succeeds();
        Assert.Empty(Wire.On("ask/#"));

        var restore = Spawn("restore -n app --from sync --restore-to out --yes");
        Wire.Await("ask/nas/pi START_BOOT");
        Wire.Send("reply/pi", "READY");

        restore.Wait().Succeeds();
        Assert.Equal(Tree("data"), Tree("out"));
        Assert.Equal(["START_BOOT", "DONE"], Wire.On("ask/#"));
    }

    [Fact]
    public void Wol_repeats_the_packet_until_the_port_answers_and_shuts_down_only_what_it_woke()
    {
        var port = Lab.FreePort();
        var controller = new
        {
            type = "wol",
            mac = NetworkCard.Mac,
            Card.Broadcast,
            address = "127.0.0.1",
            port,
            shutdown_command = "test -d remote-a && test -d remote-b && touch shutdown-$$",
        };
        Job("a", new { sync = LocalSync(controller, "remote-a") });
        Job("b", new { sync = LocalSync(controller, "remote-b") });
        var run = Spawn("sync");

        Card.Await(count: 2);
        Assert.False(Exists("remote-a"));
        using var service = new Broker(port);

        Assert.DoesNotContain("warning", run.Wait().Succeeds("127.0.0.1 woke in").Text);
        var packets = Card.Packets.Count;
        Run("sync --force").Succeeds("127.0.0.1 is on");
        Assert.Equal(packets, Card.Packets.Count);
        Assert.Single(Directory.GetFiles(Root, "shutdown-*"));
    }

    [Fact]
    public void Wol_is_shut_down_by_the_last_of_two_runs_although_the_first_woke_it()
    {
        var port = Lab.FreePort();
        var controller = Merge(
            new { type = "wol", mac = NetworkCard.Mac, Card.Broadcast, address = "127.0.0.1", port },
            new { shutdown_command = "touch off" });
        Write("config.json", new { save_dir = "save", tmp_dir = "tmp", max_parallel = 2 });
        var waitsForSecond = new { before = "touch woken; until [ -e reached ]; do sleep 0.05; done" };
        Job("a", new { sync = LocalSync(controller, "remote-a", waitsForSecond) });
        Job("b", new { sync = LocalSync(controller, "remote-b", Stall()) });
        var first = Spawn("sync -n a");
        Card.Await(count: 1);
        using var service = new Broker(port);
        AwaitFile("woken");
        var second = Spawn("sync -n b");

        first.Wait().Succeeds("woke in");
        Assert.False(Exists("off"));
        Write("go", "");

        second.Wait().Succeeds("is on");
        Assert.True(Exists("off"));
    }

    [Fact]
    public void Wol_does_not_shut_down_a_machine_that_was_on_with_its_port_closed()
    {
        var controller = new { type = "wol", mac = NetworkCard.Mac, Card.Broadcast, address = "192.0.2.1", shutdown_command = "touch off" };
        Job("app", new { sync = LocalSync(controller) });
        Write("lab.sh", $$"""
            ip link set lo up; ip address add 192.0.2.1/32 dev lo; touch said
            '{{Executable}}' sync 2> said & run=$!
            until grep -q waking said; do kill -0 $run; sleep 0.05; done
            busybox httpd -f -p 22 & trap "kill $!" EXIT
            wait $run
            """);

        Try("unshare --net bash -e lab.sh").Succeeds("sync    done");

        Assert.False(Exists("off"));
    }

    private void Answer(string request, string answer, int times = 1)
    {
        Wire.Await($"{From} {request}", times);
        Wire.Send(To, answer);
    }
}
