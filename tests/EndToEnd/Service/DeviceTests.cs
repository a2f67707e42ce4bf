using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Service;

/// <summary>The controller and the agent, against the services of 2.x as played by mosquitto_pub, and <c>vbackup device</c>.</summary>
public sealed class DeviceTests(Lab lab) : ServiceSandbox(lab)
{
    private const string Desired = $"{Nas}/status/desired";

    [Fact]
    public void The_controller_serves_clients_and_a_device_of_version_2()
    {
        Wire.Send($"{Controller}/from/stale", "START_BOOT", retain: true);
        Wire.Send($"{Controller}/status/desired", "DISABLE", retain: true);
        var controller = ServeController();
        Assert.Equal(["OFF", "OFF"], [Say("old", "check"), Say("old", "START_RUN")]);
        Assert.Empty(Card.Packets);

        Assert.Equal("WAIT", Say("old", " start_boot\n"));
        Card.Await();
        Wire.Send($"{Nas}/status", "Online");
        Wire.Await($"{Controller}/to/old CHECK");
        Assert.Equal(["READY", "ON", "READY"], [Say("old", "STILL_WAITING"), Say("old", "CHECK"), Say("other", "START_RUN")]);

        Wire.Send("device/other/status", "Crashed");
        Wire.AwaitRetained($"{Controller}/status/active", "[old]");
        Wire.Send($"{Nas}/status", "Offline");
        Wire.Await($"{Controller}/to/old ABORT");

        var packets = Card.Packets.Count;
        Wire.Send(Desired, "on");
        Card.Await(packets + 1);

        controller.Signal("TERM");
        controller.Wait().Succeeds();
        Assert.Equal([$"{Controller}/status DISABLED"], Wire.Retained($"{Controller}/status"));
    }

    [Fact]
    public void Disabling_outlasts_a_restart_of_the_controller()
    {
        var controller = ServeController();
        Run("device disable -c hub/config.json").Succeeds("is disabled");
        controller.Signal("KILL");
        controller.Wait();

        Wire.Await($"{Controller}/status DISABLED", times: 2);
        Spawn("serve -c hub/config.json");

        Wire.Await($"{Controller}/status DISABLED", times: 3);
        Assert.Equal("DISABLED", Say("old", "START_BOOT"));
        Run("device -c hub/config.json enable nas").Succeeds("is enabled");
        Assert.Equal("OFF", Say("old", "CHECK"));
    }

    [Fact]
    public void The_agent_keeps_both_topics_true_and_ignores_a_retained_off()
    {
        Wire.Send(Desired, "OFF", retain: true);
        var agent = ServeAgent();
        Wire.AwaitRetained($"{Nas}/status/retained", "Online");
        Assert.Single(Wire.Retained($"{Nas}/status/starttime"));
        Assert.Empty(Wire.Retained($"{Nas}/status"));

        agent.Signal("KILL");
        Wire.Await($"{Nas}/status Crashed");
        Wire.AwaitRetained($"{Nas}/status/retained", "Crashed");

        agent = ServeAgent();
        Wire.AwaitRetained($"{Nas}/status/retained", "Online");
        agent.Signal("TERM");
        agent.Wait().Succeeds();
        Assert.Equal(["Online", "Crashed", "Online", "Offline"], Wire.On($"{Nas}/status"));
        Wire.AwaitRetained($"{Nas}/status/retained", "Offline");
        Assert.Equal(0, Shutdowns());
    }

    [Fact]
    public void A_device_whose_agent_was_only_restarted_stays_on_and_one_that_was_shut_down_starts_anew()
    {
        var (controller, agent) = (ServeController(), ServeAgent());
        agent.Signal("TERM");
        controller.Says("nas is offline");
        var use = Spawn("device use nas -c hub/config.json -- true");
        Card.Await();
        agent.Wait();

        agent = ServeAgent();

        use.Wait().Succeeds();
        controller.Says("It stays on");
        Assert.Single(Wire.On($"{Nas}/status/starttime").Distinct());

        Wire.Send(Desired, "OFF");
        AwaitShutdown();
        agent.Signal("TERM");
        agent.Wait();
        ServeAgent();
        Assert.Equal(2, Wire.On($"{Nas}/status/starttime").Distinct().Count());
    }

    [Fact]
    public void A_shutdown_is_blocked_postponed_cancelled_and_waits_for_a_local_run()
    {
        Write("nas/volumes/app.json", new { name = "app", source_path = At("data"), backup = Backup(), setup = Stall() });
        Write("nas/holds/disable", "");
        var agent = ServeAgent();
        Wire.Send(Desired, "OFF");
        agent.Says("holds/disable exists");

        Sh("rm nas/holds/disable");
        Run("device hold -c nas/config.json").Succeeds("nas is held by");
        Wire.Send(Desired, "OFF");
        agent.Says("hold-vbackup is removed");
        Wire.Send(Desired, "Online");
        agent.Says("the shutdown is cancelled");

        var run = Spawn("run -c nas/config.json");
        AwaitFile("nas/reached");
        Write("nas/holds/hold-by-a-script", "");
        Wire.Send(Desired, "offline");
        Run("device unhold nas -c nas/config.json").Succeeds("is held by", "hold-by-a-script");
        agent.Says("hold-by-a-script is removed");
        Sh("rm nas/holds/hold-by-a-script");
        agent.Says("until the run has finished");
        Assert.Equal(0, Shutdowns());

        Write("nas/go", "");
        run.Wait().Succeeds();
        AwaitShutdown();
    }

    [Theory]
    [InlineData("", "no shutdown_command", "Online")]
    [InlineData("false", "could not shut down", "Online Offline Online")]
    public void An_agent_that_cannot_shut_down_says_so_and_stays_online(string command, string message, string statuses)
    {
        var agent = ServeAgent(command);

        Wire.Send(Desired, "OFF");

        agent.Says(message);
        Wire.AwaitRetained($"{Nas}/status/retained", "Online");
        Assert.Equal(statuses, string.Join(' ', Wire.On($"{Nas}/status")));
    }

    [Fact]
    public void A_device_that_was_woken_by_hand_stays_on_through_other_leases_until_it_is_released()
    {
        ServeController();
        Job("app", new { sync = LocalSync(MqttController()) });
        var wake = Spawn("device wake");
        Card.Await();
        ServeAgent();
        wake.Wait().Succeeds("nas woke in");

        Run("sync").Succeeds("nas is on");
        var used = Try($"echo in | '{Executable}' device use nas -- sh -c 'echo $(cat) $0; exit 7' --json");
        Assert.Equal((7, "in --json\n"), (used.ExitCode, used.Output));
        Wire.AwaitRetained($"{Controller}/status/active", "[pi-manual]");
        var status = Run("device status --json").Succeeds().Json["devices"][0];
        Assert.Equal("nas online enabled pi-manual", $"{status["name"]} {status["status"]} {status["controller"]} {status["active"][0]}");
        Run("device hold").Exits(1, "vbackup device wake");
        Run("device wake nsa").Exits(1, "nas");

        Run("device release nas").Succeeds();
        AwaitShutdown();
    }

    [Fact]
    public void A_command_is_ended_when_its_device_goes_away()
    {
        ServeController();
        var agent = ServeAgent();
        var use = Spawn(
            "device use nas -c hub/config.json -- sh -c 'trap \"touch ended; exit\" TERM; touch reached; while sleep 0.1; do :; done'");
        AwaitFile("reached");

        agent.Signal("TERM");

        use.Wait().Fails("aborted the lease");
        Assert.True(Exists("ended"));
    }

    private string Say(string user, string word)
    {
        var before = Wire.On($"{Controller}/to/{user}").Length;
        Wire.Send($"{Controller}/from/{user}", word);
        Eventually.Holds(() => Wire.On($"{Controller}/to/{user}").Length > before, () => $"an answer to {word}");
        return Wire.On($"{Controller}/to/{user}")[before];
    }
}
